"""Runs the built programs as a user would."""
import csv
import json
import os
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest
from postgres import fixed_address  # noqa: F401

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("FAULTLINE_BIN", ROOT / "build" / "bin"))
STEAM = ROOT / "examples" / "steam-generator"
TANK = ROOT / "examples" / "heated-tank"


def pytest_addoption(parser):
    parser.addoption("--reference", help="a folder with cases/ and data/, which are not part of the project")
    parser.addoption("--kills", type=int, default=20, help="how often the crash test kills the server")


def faultline(*arguments, status=0, stdin=None, token="", program="faultline"):
    done = subprocess.run([BIN / program, *map(str, arguments)], input=stdin, capture_output=True, text=True,
                          timeout=170, env={**os.environ, "FAULTLINE_TOKEN": token})
    assert done.returncode == status, done.stderr
    return done


def start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    return subprocess.Popen([BIN / "faultline", *map(str, arguments)], stdin=subprocess.PIPE, stdout=stdout,
                            stderr=stderr, text=True)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return outcome


class Daemon(subprocess.Popen):
    """A faultlined that is listening. `log` fills with its lines, which must all be JSON."""

    def __init__(self, *arguments, listen="127.0.0.1:0"):
        command = [BIN / "faultlined", "--listen", listen, "--http", "127.0.0.1:0", *map(str, arguments)]
        super().__init__(command, stderr=subprocess.PIPE, text=True)
        self.lines = []
        self.reader = threading.Thread(target=lambda: self.lines.extend(self.stderr))
        self.reader.start()
        eventually(lambda: self.said("listening") or not self.reader.is_alive())
        assert self.said("listening"), self.lines
        self.address, self.http = (self.said("listening")[0][key] for key in ("address", "http"))

    def __exit__(self, *exception):
        self.kill()
        self.reader.join()
        super().__exit__(*exception)
        assert all(line.startswith("{") for line in self.lines), "".join(self.lines)

    @property
    def log(self):
        return [json.loads(line) for line in self.lines[:] if line.endswith("}\n")]

    def said(self, words):
        return [entry for entry in self.log if words in entry["message"]]

    def get(self, path, context=None, **headers):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}),
                                             urllib.request.HTTPSHandler(context=context))
        try:
            response = opener.open(urllib.request.Request(self.http + path, headers=headers), timeout=30)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.read().decode()


def objects(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def simulate(example, *arguments):
    return faultline("simulate", example / "plant.yaml", example / "scenario.yaml", *arguments).stdout


def evaluate(plant, scenario, *arguments):
    [scores] = objects(faultline("evaluate", plant, scenario, "--json", *arguments))
    return scores


def written(path, text):
    path.write_text(text)
    return path


@pytest.fixture
def server():
    with Daemon() as daemon:
        yield daemon


@pytest.fixture
def reference(request):
    folder = request.config.getoption("--reference")
    if not folder or not Path(folder, "cases").is_dir():
        pytest.skip("no reference cases: give their folder to scripts/test")
    return Path(folder)


@pytest.fixture(scope="session")
def pki(tmp_path_factory):
    """Two authorities, and what the first has signed: a server's certificate and a client's."""
    folder = tmp_path_factory.mktemp("pki")
    for name in ["ca", "stranger", "server", "client"]:
        signed = [] if name in ("ca", "stranger") else [
            "-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "subjectAltName=IP:127.0.0.1,DNS:plant.example",
            "-addext", "basicConstraints=CA:FALSE"]
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc",
                        "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", *signed],
                       cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="session")
def stubs(tmp_path_factory):
    """A folder of Python stubs, generated from the protos."""
    folder = tmp_path_factory.mktemp("stubs")
    subprocess.run([ROOT / "examples" / "python-gateway" / "make-stubs", folder], check=True)
    sys.path.insert(0, str(folder))
    return folder
