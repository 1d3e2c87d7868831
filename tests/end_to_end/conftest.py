"""Runs the built programs as a user would."""
import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("FAULTLINE_BIN", ROOT / "build" / "bin"))
STEAM = ROOT / "examples" / "steam-generator"
TANK = ROOT / "examples" / "heated-tank"


def pytest_addoption(parser):
    parser.addoption("--reference", help="a folder with cases/ and data/, which are not part of the project")


def faultline(*arguments, status=0, stdin=None):
    done = subprocess.run([BIN / "faultline", *map(str, arguments)], input=stdin, capture_output=True,
                          text=True, timeout=120)
    assert done.returncode == status, done.stderr
    return done


def start(*arguments):
    pipe = subprocess.PIPE
    return subprocess.Popen([BIN / "faultline", *map(str, arguments)], stdin=pipe, stdout=pipe, stderr=pipe, text=True)


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def simulate(example, *arguments):
    return faultline("simulate", example / "plant.yaml", example / "scenario.yaml", *arguments).stdout


@pytest.fixture
def server():
    """A faultlined process, with its address as an attribute."""
    command = [BIN / "faultlined", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        process.address = re.search(r"listening on (\S+)", process.stderr.readline())[1]
        yield process
        process.kill()


@pytest.fixture
def reference(request):
    folder = request.config.getoption("--reference")
    if not folder or not Path(folder, "cases").is_dir():
        pytest.skip("no reference cases: give their folder to scripts/test")
    return Path(folder)


@pytest.fixture(scope="session")
def stubs(tmp_path_factory):
    """A folder of Python stubs, generated from the protos."""
    folder = tmp_path_factory.mktemp("stubs")
    subprocess.run([ROOT / "examples" / "python-gateway" / "make-stubs", folder], check=True)
    sys.path.insert(0, str(folder))
    return folder
