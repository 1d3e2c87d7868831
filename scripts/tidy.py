"""Runs clang-tidy on every source file of a build, except those that passed with the same contents.

Most of clang-tidy's time goes on the libraries' headers, so files that are compiled alike are checked
as one. A group's key is a hash of clang-tidy's version and configuration, the compile command, and
the files with all their includes expanded. Checkouts in different folders share the cache.
"""
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "faultline", "clang-tidy")
# Per function. With the default, eleven times this, the analyser takes most of CI's time, inside Eigen and gRPC.
ANALYSER_BUDGET = ("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=20000")


@dataclass
class Group:
    flags: tuple[str, ...]
    files: list[Path]


def groups_of(build: Path) -> list[Group]:
    groups: dict[tuple[str, ...], Group] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        file = Path(entry["file"])
        files = [file]
        if file.parent.name == "Unity":
            files = [Path(name) for name in re.findall(r'^#include "(.*)"', file.read_text(), re.MULTILINE)]
        elif file.is_relative_to(build):
            continue
        words = shlex.split(entry["command"])
        flags = tuple(words[1:words.index("-o")])
        target = words[words.index("-o") + 1].split(".dir/")[0]
        groups.setdefault((target, *flags), Group(flags, [])).files.extend(files)
    return sorted(groups.values(), key=lambda group: -len(group.files))


def passes(group: Group, folder: Path, version: bytes) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    configuration = subprocess.check_output(["clang-tidy", "--dump-config", group.files[0], "--"])
    (folder / ".clang-tidy").write_bytes(configuration)
    # The analyser follows paths through included files only if the file has this name.
    unified = folder / "UnifiedSource.cc"
    unified.write_text("".join(f'#include "{file}"  // NOLINT(bugprone-suspicious-include)\n' for file in group.files))
    # A name in one file may shadow that of another. That is left to GCC.
    flags = [*group.flags, "-Wno-shadow", *ANALYSER_BUDGET]
    source = subprocess.check_output(["clang++", *flags, "-w", "-E", "-P", "-frewrite-includes", unified])
    contents = b"\0".join([version, configuration, " ".join(flags).encode(), source])
    stamp = CACHE / hashlib.sha256(contents.replace(bytes(ROOT), b"")).hexdigest()
    if stamp.exists():
        return True
    ours = "--header-filter=/layers/|" + "|".join(re.escape(str(file)) for file in group.files)
    done = subprocess.run(["clang-tidy", "--quiet", ours, str(unified), "--", *flags], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main(build: Path) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    version = subprocess.check_output(["clang-tidy", "--version"])
    groups = groups_of(build)
    folders = [build / "tidy" / str(i) for i in range(len(groups))]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda group, folder: passes(group, folder, version), groups, folders))
    print(f"clang-tidy: {sum(results)} of {len(results)} groups of files are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
