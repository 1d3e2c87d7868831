"""Three servers on PostgreSQL behind HAProxy lose no alarm and repeat none, whichever part fails."""
import contextlib
import json
import os
import shutil
import signal
import subprocess
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import ROOT, Daemon, eventually, faultline, fixed_address, objects, start
from postgres import Postgres, program
from test_durability import PLANT, feed, restless_log, undisturbed


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture
def database(postgres):
    postgres.sql("SET client_min_messages = error; DROP SCHEMA IF EXISTS faultline CASCADE")
    return postgres


@pytest.fixture
def servers(database):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Daemon("--database", database.url, "--grace", 4)) for _ in range(3)]


@pytest.fixture
def proxy(servers):
    """Its gRPC address."""
    env = {"FAULTLINE_GRPC_BIND": fixed_address(), "FAULTLINE_HTTP_BIND": fixed_address()}
    for number, server in enumerate(servers, 1):
        env |= {f"FAULTLINE_HOST_{number}": "127.0.0.1", f"FAULTLINE_GRPC_PORT_{number}": server.address.split(":")[-1],
                f"FAULTLINE_HTTP_PORT_{number}": server.http.split(":")[-1]}
    haproxy = shutil.which("haproxy", path=os.environ["PATH"] + ":/usr/sbin")
    with subprocess.Popen([haproxy, "-n", "100", "-f", ROOT / "deploy" / "haproxy.cfg"], env=env) as process:
        yield env["FAULTLINE_GRPC_BIND"]
        process.kill()


@contextlib.contextmanager
def running(*arguments, **files):
    with start(*arguments, **files) as process:
        try:
            yield process
        finally:
            process.kill()


def call(server, method, **request):
    """Through its HTTP bridge."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(urllib.request.Request(f"{server.http}/api/v1/{method}", json.dumps(request).encode(),
                                              {"Content-Type": "application/json"}), timeout=60)


def feeding(servers):
    """The server on which a run was last opened."""
    openings = [(entry["time"], index) for index, server in enumerate(servers) for entry in server.said("run ")]
    return servers[max(openings)[1]] if openings else None


def frames_taken(server):
    lines = server.get("/metrics")[1].splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith("faultline_frames_total"))


def kill(owner, servers, database):
    others = [server for server in servers if server is not owner]
    began = time.monotonic()
    owner.kill()
    eventually(lambda: sum(map(frames_taken, others)) > 0)
    pause = time.monotonic() - began
    print(f"frames flowed again {pause:.2f} s after the kill")
    assert pause < 5


def freeze(owner, servers, database):
    began = time.monotonic()
    owner.send_signal(signal.SIGSTOP)
    eventually(lambda: feeding(servers) is not owner)
    print(f"taken over {time.monotonic() - began:.2f} s after the freeze")
    eventually(lambda: feeding(servers).said("alarm raised"))
    owner.send_signal(signal.SIGCONT)
    eventually(lambda: owner.said("plant handed over"))


def restart_database(owner, servers, database):
    for how in (signal.SIGQUIT, signal.SIGINT):
        database.stop(how)
        eventually(lambda: all(server.get("/readyz")[0] == 503 for server in servers))
        raised = sum(len(server.said("alarm raised")) for server in servers)
        database.start()
        eventually(lambda: sum(len(server.said("alarm raised")) for server in servers) > raised)


@pytest.mark.parametrize("disturb", [kill, freeze, restart_database])
def test_the_history_is_that_of_an_undisturbed_run(tmp_path, database, servers, proxy, disturb):
    lines = restless_log(tmp_path, 40000)
    printed, results, history = undisturbed(tmp_path, lines)
    at = ["--server", proxy, "--json", "--patience", 90]
    over = threading.Event()

    def trickle(replay):
        """Fast enough for an alarm or two a second, until the disturbance is over."""
        feed(replay, lines[:2000])
        for first in range(2000, len(lines), 20):
            feed(replay, lines[first:first + 20])
            over.wait(0.02)
        replay.stdin.close()

    with open(tmp_path / "printed", "w") as out, open(tmp_path / "watched", "w") as seen, \
            open(tmp_path / "notes", "w") as notes, \
            running("replay", PLANT, "-", "--results", tmp_path / "out.csv", *at, stdout=out, stderr=notes) as replay, \
            running("watch", "--after", 0, *at, stdout=seen, stderr=notes):
        feeder = threading.Thread(target=trickle, args=[replay], daemon=True)
        feeder.start()
        eventually(lambda: feeding(servers) and len(feeding(servers).said("alarm raised")) > 3)
        disturb(feeding(servers), servers, database)
        assert feeder.is_alive()
        over.set()
        assert replay.wait(120) == 0, (tmp_path / "notes").read_text()
        eventually(lambda: (tmp_path / "watched").stat().st_size >= len(history))
    for server in servers:
        assert server.poll() is not None or faultline("alarms", "--server", server.address, "--json").stdout == history
    assert (tmp_path / "printed").read_text() == printed
    assert (tmp_path / "watched").read_text() == history
    assert (tmp_path / "out.csv").read_bytes() == results


@contextlib.contextmanager
def alarmed_stream(server, folder, *arguments, plant=PLANT):
    """A replay that waits for more, with alarm 1 open."""
    with running("replay", plant, "-", "--server", server.address, *arguments) as replay:
        feed(replay, restless_log(folder, 2000)[:450])
        eventually(lambda: server.said("alarm raised"))
        yield replay


def test_any_server_shows_and_handles_a_plant_without_disturbing_its_stream(tmp_path, servers):
    owner, other, third = servers
    at = ["--server", other.address, "--json"]
    before = json.load(call(other, "MonitorService/ListPlantStates"))
    with alarmed_stream(owner, tmp_path) as replay:
        (plant,) = objects(faultline("plants", *at))
        listing = json.load(call(third, "MonitorService/ListPlantStates", since_version=before["version"]))
        assert not listing["changes_only"] and listing["plants"][0]["condition"] == "ALARM"
        whole, own = (json.load(call(server, "PlantService/GetPlant", name=plant["name"])) for server in (other, owner))
        assert whole["status"]["connected"] and whole["status"]["detectors"] == own["status"]["detectors"]

        with call(third, "MonitorService/WatchResults", plant=plant["name"]) as results:
            assert b"water_temp" in next(line for line in results if b"trace" in line)
        faultline("ack", plant["name"], 1, "--by", "night shift", *at)
        assert eventually(lambda: owner.said("alarm acknowledged"))[0]["actor"] == "night shift"
        eventually(lambda: [state["unacknowledged_alarms"] for state in json.load(
            call(other, "MonitorService/ListPlantStates", since_version=listing["version"]))["plants"]] == [0])
        assert objects(faultline("plants", "add", PLANT, *at))[0]["name"] == plant["name"]
        with pytest.raises(urllib.error.HTTPError, match="409"):
            call(third, "PlantService/CreatePlant", plant=whole)
        assert not owner.said("handed over") and replay.poll() is None

        faultline("replay", PLANT, "-", *at, stdin="".join(restless_log(tmp_path, 2000)[:100]))
        eventually(lambda: owner.said("handed over"))
        feed(replay, restless_log(tmp_path, 2000)[450:500])
        replay.stdin.close()
        assert replay.wait(60) == 1 and "newer stream" in replay.stderr.read()
    faultline("plants", "remove", plant["name"], "--server", third.address)
    eventually(lambda: other.said("plant deleted"))
    assert objects(faultline("plants", "--server", owner.address, "--json")) == []


def test_a_dead_servers_plants_are_adopted_and_found_silent(tmp_path, servers):
    plant = tmp_path / "plant.yaml"
    plant.write_text(PLANT.read_text() + "alarms: {silent_after: 1}\n")
    with alarmed_stream(servers[0], tmp_path, plant=plant), \
            call(servers[1], "MonitorService/WatchResults", plant="heated-tank") as results:
        next(line for line in results if b"trace" in line)
        servers[0].send_signal(signal.SIGSTOP)
        eventually(lambda: any(server.said("plant taken on") for server in servers[1:]))
        # The watcher has followed it there.
        next(line for line in results if b'"layout"' in line)
        eventually(lambda: [alarm["alarm"] for alarm in objects(
            faultline("alarms", "--active", "--server", servers[2].address, "--json"))] == [0, 1])


def test_a_plant_that_no_server_has_room_for_says_so(tmp_path, database):
    plant = tmp_path / "plant.yaml"
    plant.write_text(PLANT.read_text().replace("name: heated-tank", "name: other"))
    with Daemon("--database", database.url, "--max-plants", 1) as full, Daemon("--database", database.url) as owner:
        faultline("plants", "add", plant, "--server", full.address)
        faultline("plants", "add", PLANT, "--server", owner.address)
        owner.terminate()
        eventually(lambda: full.said("cannot take on"))
        assert "no other has taken it on" in faultline("plants", "--server", full.address).stdout
        faultline("plants", "remove", "heated-tank", "--server", full.address)


def test_of_servers_that_create_a_plant_at_once_one_does(servers):
    def create(server, name):
        plant = {"name": name, "sample_time": 1, "outputs": [{"name": "y"}],
                 "model": {key: {"scalar": 0.5} for key in "ACQR"}}
        try:
            return call(server, "PlantService/CreatePlant", plant=plant).status
        except urllib.error.HTTPError as error:
            return error.code

    with ThreadPoolExecutor(3) as pool:
        for number in range(10):
            assert sorted(pool.map(create, servers, [f"plant {number}"] * 3)) == [200, 409, 409]


def test_servers_reach_each_other_over_tls_with_the_callers_token(tmp_path, database):
    certificate, key, tokens = (tmp_path / name for name in ("cert.pem", "key.pem", "tokens"))
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=faultline", "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate,
                    "-keyout", key], check=True, capture_output=True)
    added = faultline("token", "add", "boss", "--role", "admin", "--tokens", tokens, program="faultlined")
    token = added.stdout.strip()
    secure = ["--tls-cert", certificate, "--tls-key", key]
    options = ["--database", database.url, "--tokens", tokens, "--tls-client-ca", certificate, *secure]
    with Daemon(*options) as owner, Daemon(*options) as other:
        client = ["--tls-ca", certificate, *secure, "--server"]
        faultline("replay", PLANT, "-", *client, owner.address, stdin="".join(restless_log(tmp_path, 2000)[:450]),
                  token=token)
        faultline("ack", "heated-tank", 1, *client, other.address, token=token)
        assert eventually(lambda: owner.said("alarm acknowledged"))[0]["token_name"] == "boss"


def test_a_run_goes_on_across_a_move_from_sqlite(tmp_path, database):
    lines = restless_log(tmp_path, 4000)
    _, _, history = undisturbed(tmp_path, lines)
    address = fixed_address()
    with contextlib.ExitStack() as stack:
        with Daemon("--data", tmp_path / "store", listen=address) as before:
            replay = stack.enter_context(running("replay", PLANT, "-", "--server", address, "--patience", 60))
            feed(replay, lines[:2200])
            eventually(lambda: len(before.said("alarm raised")) > 2)
        moved = faultline("move", "--data", tmp_path / "store", "--database", database.url, program="faultlined")
        assert "Plants moved: 1" in moved.stdout
        with Daemon("--database", database.url, listen=address):
            replay.communicate("".join(lines[2200:]), timeout=60)
            assert faultline("alarms", "--server", address, "--json").stdout == history


def test_a_restored_dump_has_the_alarms_under_a_new_history(tmp_path, database):
    with Daemon("--database", database.url) as server, alarmed_stream(server, tmp_path):
        before = json.load(call(server, "AlarmService/ListAlarms"))
        assert "pg_dump" in faultline("backup", tmp_path / "copy", "--server", server.address, status=1).stderr
        dump = subprocess.check_output([program("pg_dump"), "--schema=faultline", "--clean", database.url], text=True)
    database.sql(dump)
    with Daemon("--database", database.url) as server:
        after = json.load(call(server, "AlarmService/ListAlarms"))
        eventually(lambda: server.said("plant taken on"))
    assert after["history_id"] != before["history_id"]
    assert after["alarms"][0]["alarm"] == before["alarms"][0]["alarm"]


@pytest.mark.parametrize("url, status", [("postgresql://u:secret@{}/x", 1), ("postgresql://u:secret%zz@{}/x", 2),
                                         ("mysql://u:secret@{}/x", 2)])
def test_a_database_that_cannot_be_opened_is_explained_without_its_password(url, status):
    done = faultline("--database", url.format(fixed_address()), "--listen", "127.0.0.1:0", "--http", "off",
                     program="faultlined", status=status)
    assert "database" in done.stderr and "secret" not in done.stderr
