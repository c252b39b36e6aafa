import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

INPUT, OUTPUT = (Path(os.environ[name]).resolve() for name in ("INPUT_DIR", "OUTPUT_DIR"))
VALUES_FILE = "cwl-outputs.json"
UNSUPPORTED = 33


def parameter(name):
    return os.environ.get(f"WHARF_PARAM_{name.upper()}", "")


def given(name):
    """None if the parameter is not set. A packed document's name may end in #main."""
    value = parameter(name)
    if value and not any((INPUT / path).is_file() for path in (value, value.rpartition("#")[0])):
        sys.exit(f'The input has no "{value}". Correct the parameter {name}.')
    return INPUT / value if value else None


def only(name, found):
    if len(found) > 1:
        names = ", ".join(str(path.relative_to(INPUT)) for path in found[:10])
        sys.exit(f"Several files could be the {name}: {names}. Set the parameter {name} to one.")
    return found[0] if found else None


def find_workflow():
    texts = {path: path.read_text(errors="replace") for path in sorted(INPUT.rglob("*.cwl")) if path.is_file()}
    if not texts:
        sys.exit("The input has no .cwl file. Add an input that holds it, or set the parameter workflow to its path.")
    named = {
        Path(os.path.normpath(path.parent / name))
        for path, text in texts.items()
        for name in re.findall(r"""\brun["']?\s*:\s*["']?([^"'\n#]+?\.cwl)""", text)
    }
    tops = [path for path in texts if path not in named] or list(texts)
    workflows = [path for path in tops if re.search(r"""\bclass["']?\s*:\s*["']?Workflow\b""", texts[path])]
    return only("workflow", workflows or tops)


def find_job(workflow):
    """Beside the workflow or at the top. One that has the workflow's name comes first."""
    files = sorted({path for folder in (workflow.parent, INPUT) for path in folder.iterdir()})
    for form in (rf"{re.escape(workflow.stem)}([-_.](job|inputs?|params))?", "(.*[-_.])?(job|inputs)"):
        found = [path for path in files if re.fullmatch(rf"{form}\.(ya?ml|json)", path.name)]
        if found:
            return only("job", found)
    return None


def job_with(inputs, job):
    """As YAML, or empty where the job file alone will do."""
    inputs = inputs.strip()
    if not inputs:
        return ""
    if not re.match(r"""\{?\s*["']?[\w.-]+["']?\s*:""", inputs):
        sys.exit(f'The parameter inputs must be like "threshold: 5, site: A", and not "{inputs}".')
    mixin = f'"$mixin": "{job.as_uri()}", ' if job else ""
    return f"{{{mixin}{inputs[1:-1] if inputs.startswith('{') else inputs}}}"


def without_docker(value):
    if isinstance(value, list):
        kept = [one for one in value if not (isinstance(one, dict) and one.get("class") == "DockerRequirement")]
        return list(map(without_docker, kept))
    return {name: without_docker(one) for name, one in value.items()} if isinstance(value, dict) else value


def packed_without_docker(workflow):
    """cwltool has no option that ignores a requirement, so it gets a copy of the documents that has none."""
    packing = subprocess.run(["cwltool", "--quiet", "--disable-color", "--pack", workflow], stdout=subprocess.PIPE)
    if packing.returncode != 0:
        sys.exit(packing.returncode)
    packed = Path(tempfile.mkdtemp(), "packed.cwl")
    packed.write_text(json.dumps(without_docker(json.loads(packing.stdout))))
    return packed


def has_files(value):
    if isinstance(value, dict):
        return value.get("class") in ("File", "Directory") or any(map(has_files, value.values()))
    return isinstance(value, list) and any(map(has_files, value))


def keep_values(outputs):
    values = {name: value for name, value in outputs.items() if value not in (None, []) and not has_files(value)}
    if values:
        with open(OUTPUT / VALUES_FILE, "x", encoding="utf-8") as file:
            print(json.dumps(values, indent=2, sort_keys=True, ensure_ascii=False), file=file)


def main():
    workflow = given("workflow") or find_workflow()
    job = given("job") or find_job(workflow)
    values = job_with(parameter("inputs"), job)
    source = f"with {os.path.relpath(job, INPUT)}" if job else "without a job file"
    print(f"Running {os.path.relpath(workflow, INPUT)} {source}", flush=True)
    if parameter("ignore_docker") == "true":
        workflow = packed_without_docker(workflow)
    scratch = f"{tempfile.gettempdir()}/"
    command = [
        *["cwltool", "--no-container", "--disable-color", "--relax-path-checks", "--no-compute-checksum"],
        *["--outdir", OUTPUT, "--tmpdir-prefix", scratch, "--tmp-outdir-prefix", scratch],
        *sys.argv[1:],
        *[workflow, *(["-"] if values else [job] if job else [])],
    ]
    ended = subprocess.run(command, cwd=job.parent if job else INPUT, input=values, stdout=subprocess.PIPE, text=True)
    try:
        outputs = json.loads(ended.stdout)
    except ValueError:
        # Such as the list of the workflow's inputs, where one is missing.
        print(ended.stdout, end="")
    else:
        keep_values(outputs or {})
    if ended.returncode == UNSUPPORTED:
        print('No container can start here. If the tools are installed without one, set the parameter ignore-docker.')
    return ended.returncode


sys.exit(main())
