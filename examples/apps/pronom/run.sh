#!/bin/sh
set -eu
: "${INPUT_DIR:?set it to the folder of input files}" "${OUTPUT_DIR:?set it to the folder for the result}"
# pygfried has no command of its own, and the first Python on the path may not be the one that has it.
IFS=:
for folder in $PATH; do
  if "$folder/python3" -c 'import importlib.util as u; assert u.find_spec("pygfried")' 2> /dev/null; then
    exec "$folder/python3" -B "$(dirname "$0")/app/main.py" "$@"
  fi
done
echo "pygfried is not installed where this task runs. An administrator has to run 'pip install pygfried' there," >&2
echo "or show a sandbox a Python environment that has it: wharf environment edit NAME --folder VENV" >&2
exit 127
