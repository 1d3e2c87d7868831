"""A real Mosquitto and a real Alertmanager on loopback, and the programs that talk to them."""
import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import urllib.request

from conftest import BIN, eventually, fixed_address


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    assert path, f"{name} is not installed: see scripts/packages.sh"
    return path


class Running(subprocess.Popen):
    """`out` and `err` fill with its lines. It is killed at the end of a `with`."""

    def __init__(self, *command, env=None):
        super().__init__(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                         errors="replace", env={**os.environ, **(env or {})})
        self.out, self.err = [], []
        self.readers = [threading.Thread(target=lines.extend, args=[pipe])
                        for lines, pipe in [(self.out, self.stdout), (self.err, self.stderr)]]
        for reader in self.readers:
            reader.start()

    def __exit__(self, *exception):
        self.kill()
        self.ended()
        if exception[0]:
            print(self.args[0], "said:", "".join(self.err[-30:]))
        super().__exit__(*exception)

    def ended(self):
        status = self.wait(30)
        for reader in self.readers:
            reader.join()
        return status

    def said(self, words):
        return [line for line in self.err[:] if words in line]

    def says(self, words):
        eventually(lambda: self.said(words) or not self.readers[1].is_alive(), 30)
        assert self.said(words), self.err

    def listens(self, address):
        def answers():
            assert self.poll() is None, self.err
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", int(address.split(":")[1]))) == 0
        eventually(answers)


class Broker(Running):
    """It keeps its sessions in `folder` when it is terminated."""

    def __init__(self, folder, address=None, settings="allow_anonymous true"):
        self.address = address or fixed_address()
        self.at = ["-h", "127.0.0.1", "-p", self.address.split(":")[1], "-q", "1"]
        # As root it would otherwise become a user who cannot read the folder.
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nlistener {self.at[3]} 127.0.0.1\nmax_queued_messages 100000\n"
            f"persistence true\npersistence_location {folder}/\nset_tcp_nodelay true\n"
            f"log_type error\nlog_type subscribe\n{settings}\n")
        super().__init__(program("mosquitto"), "-c", folder / "mosquitto.conf")
        self.listens(self.address)

    def publish(self, topic, lines, *flags):
        subprocess.run(["mosquitto_pub", *self.at, "-t", topic, "-l", *map(str, flags)], check=True, timeout=60,
                       input="".join(f"{line}\n" for line in lines), text=True)

    def subscribe(self, topic):
        subscriber = Running("mosquitto_sub", *self.at, "-t", topic, "-c", "-i", "subscriber")
        self.says(f"subscriber 1 {topic}")
        return subscriber


class Alertmanager(Running):
    def __init__(self, folder, address=None, flags=()):
        self.address = address or fixed_address()
        (folder / "alertmanager.yml").write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n")
        super().__init__(program("prometheus-alertmanager"), f"--config.file={folder}/alertmanager.yml",
                         f"--storage.path={folder}/alerts-{self.address}", f"--web.listen-address={self.address}",
                         "--cluster.listen-address=", *flags)
        self.listens(self.address)

    def alerts(self, context=None, **headers):
        """Those that are firing."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}),
                                             urllib.request.HTTPSHandler(context=context))
        url = f"{'https' if context else 'http'}://{self.address}/api/v2/alerts"
        with opener.open(urllib.request.Request(url, headers=headers), timeout=30) as response:
            return sorted(json.load(response), key=lambda alert: sorted(alert["labels"].items()))


class Gateway(Running):
    def __init__(self, folder, server, broker, *flags, plant="heated-tank", env=None):
        super().__init__(BIN / "faultline", "gateway", plant, "--spool", folder / "spool", "--server", server,
                         "--broker", broker, "--json", *flags, env=env)

    def stop(self):
        """Its totals."""
        self.terminate()
        assert self.ended() == 0, self.err
        return json.loads(self.out[-1])
