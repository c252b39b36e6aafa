import csv
import json
import os
import re
import sys
from pathlib import Path

import pygfried

INPUT, OUTPUT = Path(os.environ["INPUT_DIR"]), Path(os.environ["OUTPUT_DIR"])
COLUMNS = ["path", "size", "puid", "format", "version", "mime", "basis", "warning"]


def inert(value):
    """A spreadsheet runs a cell that starts like a formula, even in quotes. An apostrophe keeps it text."""
    return re.sub(r"^(?=\s*[=+@-]|[\t\r'])", "'", str(value))


def rows_of(path):
    (file,) = pygfried.identify(str(path), detailed=True)["files"]
    if file["errors"] and not file["matches"] and file["filesize"] > 0:
        sys.exit(f"{path.relative_to(INPUT)} cannot be identified: {file['errors']}")
    for match in sorted(file["matches"], key=lambda match: match["id"]) or [{"id": "UNKNOWN"}]:
        warning = "; ".join(filter(None, [match.get("warning"), file["errors"]]))
        facts = [match.get(name, "") for name in ("id", "format", "version", "mime", "basis")]
        yield [path.relative_to(INPUT), file["filesize"], *facts, warning]


def signatures():
    # Every answer names them, and the input may have no file to ask about.
    answer = pygfried.identify(__file__, detailed=True)
    return {"siegfried": answer["siegfried"], "created": answer["created"], "signatures": answer["identifiers"][0]["details"]}


def main():
    if sys.argv[1:]:
        sys.exit(f"pronom takes no arguments (got {' '.join(sys.argv[1:])}).")
    paths = sorted(os.path.join(folder, name) for folder, _, names in os.walk(INPUT) for name in names)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    unknown = 0
    with open(OUTPUT / "formats.csv", "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n")
        table.writerow(COLUMNS)
        for row in (row for path in paths for row in rows_of(Path(path))):
            table.writerow(map(inert, row))
            unknown += row[COLUMNS.index("puid")] == "UNKNOWN"
    (OUTPUT / "signatures.json").write_text(f"{json.dumps(signatures(), indent=2)}\n")
    print(f"Identified {len(paths) - unknown} of {len(paths)} files.")


main()
