"""A PostgreSQL server on loopback that lasts as long as a test.

As a program, it runs a command with that server's URL in FAULTLINE_TEST_DATABASE.
"""
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def fixed_address():
    """A free one for a server that restarts. Its port is below those that the system hands out."""
    while True:
        port = random.SystemRandom().randrange(20000, 30000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
                return f"127.0.0.1:{port}"
            except OSError:
                continue


def program(name):
    versions = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = versions[-1] if versions else shutil.which(name)
    assert found, "PostgreSQL is not installed"
    return found


class Postgres:
    def __enter__(self):
        self.folder = tempfile.mkdtemp(prefix="faultline-postgres-")
        # It refuses to run as root.
        self.run_as = {"cwd": self.folder, **({"user": "nobody"} if os.geteuid() == 0 else {})}
        if "user" in self.run_as:
            shutil.chown(self.folder, "nobody")
        self.address = fixed_address()
        self.url = f"postgresql://faultline@{self.address}/postgres"
        subprocess.run([program("initdb"), "data", "--username=faultline", "--auth=trust", "--no-sync", "--no-locale"],
                       check=True, stdout=subprocess.DEVNULL, **self.run_as)
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        host, port = self.address.split(":")
        self.process = subprocess.Popen([program("postgres"), "-D", "data", "-h", host, "-p", port, "-k", ""],
                                        stderr=subprocess.DEVNULL, **self.run_as)
        while subprocess.run([program("pg_isready"), "--quiet", "--dbname", self.url]).returncode:
            assert self.process.poll() is None
            time.sleep(0.02)

    def stop(self, how=signal.SIGQUIT):
        """By default as in a crash. SIGINT is an orderly stop."""
        self.process.send_signal(how)
        self.process.wait()

    def sql(self, script):
        return subprocess.run([program("psql"), "-XqAt", "-v", "ON_ERROR_STOP=1", self.url], input=script, text=True,
                              check=True, stdout=subprocess.PIPE).stdout.strip()


if __name__ == "__main__":
    with Postgres() as database:
        status = subprocess.run(sys.argv[1:], env={**os.environ, "FAULTLINE_TEST_DATABASE": database.url}).returncode
    sys.exit(status)
