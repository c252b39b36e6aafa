"""Runs each of a list of scripts on its own, and lists what they print. That saves loading pandas for each."""

import contextlib
import io
import json
import sys

printed = []
for block in json.load(sys.stdin):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        exec(block, {})
    printed.append(output.getvalue())
print(json.dumps(printed))
