"""Runs clang-tidy on every source file of a build, except those that passed with the same contents.

A file's key is a hash of clang-tidy's version and configuration, the compile command, and the file
with all its includes expanded. Checkouts in different folders share the cache.
"""
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "faultline", "clang-tidy")


def key_of(entry: dict[str, str], version: bytes) -> str:
    words = shlex.split(entry["command"])
    flags = words[1:words.index("-o")]
    expand = ["clang++", *flags, "-w", "-E", "-P", "-frewrite-includes", entry["file"]]
    source = subprocess.check_output(expand, cwd=entry["directory"])
    folders = [folder for folder in Path(entry["file"]).parents if folder.is_relative_to(ROOT)]
    configuration = [path.read_bytes() for folder in folders for path in folder.glob(".clang-tidy")]
    contents = b"\0".join([version, *configuration, " ".join(flags).encode(), source])
    return hashlib.sha256(contents.replace(bytes(ROOT), b"")).hexdigest()


def passes(entry: dict[str, str], build: Path, version: bytes) -> bool:
    stamp = CACHE / key_of(entry, version)
    if stamp.exists():
        return True
    done = subprocess.run(["clang-tidy", "--quiet", "-p", str(build), entry["file"]], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main(build: Path) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    version = subprocess.check_output(["clang-tidy", "--version"])
    entries = json.loads((build / "compile_commands.json").read_text())
    entries = [entry for entry in entries if not Path(entry["file"]).is_relative_to(build)]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda entry: passes(entry, build, version), entries))
    print(f"clang-tidy: {sum(results)} of {len(results)} files are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
