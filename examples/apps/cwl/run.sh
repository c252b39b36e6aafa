#!/bin/sh
set -eu
: "${INPUT_DIR:?set it to the folder of input files}" "${OUTPUT_DIR:?set it to the folder for the result}"
if ! command -v cwltool > /dev/null 2>&1; then
  echo "cwltool is not installed where this task runs. An administrator has to run 'pip install cwltool' there," >&2
  echo "or show a sandbox a Python environment that has it: wharf environment edit NAME --folder VENV" >&2
  exit 127
fi
exec python3 -B "$(dirname "$0")/app/main.py" "$@"
