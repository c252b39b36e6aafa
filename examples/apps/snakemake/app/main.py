import os
import shlex
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from work_folder import WorkFolder, walk

INPUT, OUTPUT = (Path(os.environ[name]).resolve() for name in ("INPUT_DIR", "OUTPUT_DIR"))
USUAL_PLACES = ["Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile"]


def parameter(name, default=""):
    return os.environ.get(f"WHARF_PARAM_{name.upper()}") or default


def words_of(name):
    try:
        return shlex.split(parameter(name))
    except ValueError as error:
        sys.exit(f"The parameter {name} cannot be split into words: {error}.")


def path_named(name, is_there):
    """Relative to the input. None if the parameter is not set."""
    if not parameter(name):
        return None
    path = (INPUT / parameter(name)).resolve()
    if not path.is_relative_to(INPUT) or not is_there(path):
        sys.exit(f'The input has no "{parameter(name)}". Correct the parameter {name}.')
    return path.relative_to(INPUT)


def find_snakefile(directory):
    for place in USUAL_PLACES:
        if (INPUT / directory / place).is_file():
            return directory / place
    found = [path.relative_to(INPUT) for path in walk(INPUT) if path.name in USUAL_PLACES and path.is_file()]
    if len(found) == 1:
        return found[0]
    if found:
        sys.exit(f"The input has several Snakefiles: {', '.join(map(str, found[:10]))}. Set the parameter snakefile to one.")
    sys.exit("The input has no Snakefile. Add an input that holds it, or set the parameter snakefile to its path.")


def command_for(snakefile):
    configfile = path_named("configfile", Path.is_file)
    config, targets = words_of("config"), words_of("targets")
    return [
        "snakemake",
        *["--snakefile", OUTPUT / snakefile, "--cores", parameter("cores", "1"), "--nocolor", "--show-failed-logs"],
        # What a failed rule has written is the task's partial output.
        "--keep-incomplete",
        *(["--configfile", OUTPUT / configfile] if configfile else []),
        *(["--config", *config] if config else []),
        # An option without a value has to end the lists above.
        "--forceall" if parameter("existing", "remake") == "remake" else "--nolock",
        *sys.argv[1:],
        *(["--", *targets] if targets else []),
    ]


def main():
    directory = path_named("directory", Path.is_dir)
    snakefile = path_named("snakefile", Path.is_file) or find_snakefile(directory or Path())
    directory = directory or (snakefile.parent.parent if snakefile.parent.name == "workflow" else snakefile.parent)
    command = command_for(snakefile)
    work = WorkFolder(INPUT, OUTPUT, words_of("copy"))
    # So that a run which meets its time limit is tidied too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", "PWD": str(OUTPUT / directory)}
        return subprocess.run(command, cwd=OUTPUT / directory, env=variables).returncode
    finally:
        work.keep_only_results(Path(tempfile.gettempdir()).resolve())


sys.exit(main())
