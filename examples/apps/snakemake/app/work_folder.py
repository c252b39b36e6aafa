"""A workflow writes beside its inputs, which may be read-only. So it works in the output folder, among links to them."""

import os
import shutil
from fnmatch import fnmatchcase
from pathlib import Path

STATE = ".snakemake"


def walk(root):
    """Folders come before what they hold. Snakemake's own state is left out."""
    for folder, folders, files in os.walk(root):
        folders[:] = sorted(name for name in folders if name != STATE)
        yield from (Path(folder, name) for name in folders + sorted(files))


def state_of(path):
    stats = path.stat()
    return stats.st_size, stats.st_mtime_ns


def is_benchmark(path):
    """Snakemake removes a rule's outputs and logs before it runs, but writes over its benchmark."""
    with open(path, "rb") as file:
        return file.read(8).startswith((b"s\th:m:s", b'{"s":'))


class WorkFolder:
    def __init__(self, inputs, root, copied):
        self.inputs, self.root = inputs, root
        self.folders, self.files = [], {}
        root.mkdir(parents=True, exist_ok=True)
        sources = list(walk(inputs))
        # A result is reused by its inputs' content, so their times must not decide what runs: none is to look out of date.
        newest = max(source.stat().st_mtime_ns for source in sources)
        for source in sources:
            path = source.relative_to(inputs)
            place = root / path
            if source.is_dir():
                place.mkdir()
                self.folders.append(place)
                continue
            if is_benchmark(source) or any(fnmatchcase(name, one) for one in copied for name in (str(path), path.name)):
                shutil.copyfile(source, place)
                place.chmod(source.stat().st_mode | 0o200)
            else:
                place.symlink_to(source)
            os.utime(place, ns=(newest, newest), follow_symlinks=False)
            self.files[place] = state_of(place)

    def is_input(self, path):
        return path in self.files and path.exists() and state_of(path) == self.files[path]

    def keep_only_results(self, scratch):
        for folder, folders, files in os.walk(self.root):
            # protected() makes a folder read-only.
            os.chmod(folder, os.stat(folder).st_mode | 0o700)
            if STATE in folders:
                folders.remove(STATE)
                shutil.rmtree(Path(folder, STATE))
            if ".snakemake_timestamp" in files:
                Path(folder, ".snakemake_timestamp").unlink()
        paths = list(walk(self.root))
        inputs = set(filter(self.is_input, paths))
        # First, since a link that a rule has made may lead through one of ours.
        for path in paths:
            if path.is_symlink() and path not in inputs:
                make_real(path, [self.inputs, self.root, scratch])
        for path in inputs:
            path.unlink()
        for folder in reversed(self.folders):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()


def make_real(link, own_folders):
    """Any other link stays, and Datawharf warns of it."""
    target = Path(os.path.realpath(link))
    is_own = any(target.is_relative_to(folder) for folder in own_folders)
    if not is_own or not target.exists() or link.is_relative_to(target):
        return
    link.unlink()
    if target.is_dir():
        shutil.copytree(target, link, ignore_dangling_symlinks=True)
    else:
        shutil.copy(target, link)
