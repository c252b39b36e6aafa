#!/bin/sh
set -eu
: "${INPUT_DIR:?set it to the folder of input files}" "${OUTPUT_DIR:?set it to the folder for the result}"
exec node "$(dirname "$0")/app/main.mjs" "$@"
