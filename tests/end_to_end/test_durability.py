"""A server that is killed, or whose disk fails, loses no alarm and repeats none."""
import contextlib
import json
import random
import resource
import shutil
import sqlite3
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import TANK, Daemon, eventually, faultline, fixed_address, objects, start

PLANT = TANK / "plant.yaml"


def restless_log(folder, frames):
    """The lines of a log in which faults come and go, with gaps."""
    (folder / "scenario.yaml").write_text(f"""
        frames: {frames}
        inputs: {{heater: {{value: 12, amplitude: 2, period: 300}}}}
        faults:
          - {{sensor: water_temp, size: 1.5, from: 300, every: 900, lasting: 200}}
          - {{sensor: jacket_temp, stuck: true, from: 1000, every: 2300, lasting: 150}}""")
    lines = faultline("simulate", PLANT, folder / "scenario.yaml").stdout.splitlines(keepends=True)
    return [line for number, line in enumerate(lines) if number % 1700 < 1690]


def undisturbed(folder, lines):
    """What replay prints, its results, and the history."""
    with Daemon("--data", folder / "calm") as server:
        at = ["--server", server.address, "--json"]
        printed = faultline("replay", PLANT, "-", "--results", folder / "calm.csv", *at, stdin="".join(lines)).stdout
        return printed, (folder / "calm.csv").read_bytes(), faultline("alarms", *at).stdout


def feed(replay, lines):
    replay.stdin.write("".join(lines))
    replay.stdin.flush()


@pytest.mark.timeout(3000)
def test_sigkill_at_random_moments_changes_no_event(tmp_path, request):
    kills, share = request.config.getoption("--kills"), 2000
    lines = restless_log(tmp_path, share * (kills + 1))
    began = time.monotonic()
    printed, results, history = undisturbed(tmp_path, lines)
    time_of_a_share = (time.monotonic() - began) / (kills + 1)
    assert history.count('"raised"') > 2 * kills

    chance, address = random.Random(1), fixed_address()
    at = ["--server", address, "--json"]
    patient = ["--patience", 60, *at]
    resumed_at = []
    with open(tmp_path / "printed", "w") as out, open(tmp_path / "watched", "w") as seen, \
            open(tmp_path / "notes", "w") as notes, ThreadPoolExecutor(1) as feeder, \
            start("replay", PLANT, "-", "--results", tmp_path / "out.csv", *patient,
                  stdout=out, stderr=notes) as replay, \
            start("watch", "--after", 0, *patient, stdout=seen, stderr=notes) as watcher:
        try:
            for turn in range(kills + 1):
                part = lines[turn * len(lines) // (kills + 1):(turn + 1) * len(lines) // (kills + 1)]
                interval = chance.choice([0, 0.005, 1])
                with Daemon("--data", tmp_path / "store", "--snapshot-interval", interval, listen=address) as server:
                    fed = feeder.submit(feed, replay, part)
                    opened = eventually(lambda: server.said("run resumed" if turn else "run started"))
                    resumed_at.append(opened[0]["frame"])
                    if turn == kills:
                        fed.result()
                        replay.stdin.close()
                        assert replay.wait(120) == 0, (tmp_path / "notes").read_text()
                        assert faultline("alarms", *at).stdout == history
                        eventually(lambda: (tmp_path / "watched").stat().st_size >= len(history))
                    elif turn == 0:
                        eventually(lambda: "Watching" in (tmp_path / "notes").read_text() and server.said("raised"))
                    else:
                        time.sleep(chance.uniform(0, 1.5 * time_of_a_share))
        finally:
            replay.kill()
            watcher.kill()
    assert (tmp_path / "printed").read_text() == printed
    assert (tmp_path / "watched").read_text() == history
    assert (tmp_path / "out.csv").read_bytes() == results
    # The kills fell all along the stream.
    assert len(set(resumed_at)) > kills / 4
    print(f"{history.count(chr(10))} events, resumed at {len(set(resumed_at))} different frames")


@pytest.fixture(params=["full", "unwritable"])
def disk(request, tmp_path):
    """A folder, what breaks it and mends it for a server, and what the error then says."""
    folder = tmp_path / "disk"
    folder.mkdir()
    if request.param == "unwritable":
        def limit(size):
            return lambda server: resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        yield folder, limit(1), limit(resource.RLIM_INFINITY), "File too large"
        return
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("filling a disk takes the right to mount a small one")

    def fill(_server):
        with pytest.raises(OSError, match="No space"):
            (folder / "ballast").write_bytes(bytes(17 << 20))
    yield folder, fill, lambda _server: (folder / "ballast").unlink(), "disk is full"
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("crash", [False, True])
def test_a_failing_disk_is_reported_and_service_resumes_with_nothing_lost(tmp_path, disk, crash):
    folder, spoil, mend, cause = disk
    # Enough to outgrow whatever room the store's files already have.
    lines = restless_log(tmp_path, 60000)
    printed, _, history = undisturbed(tmp_path, lines)
    address = fixed_address()
    at = ["--server", address, "--json"]
    with Daemon("--data", folder, listen=address) as server, open(tmp_path / "printed", "w") as out, \
            ThreadPoolExecutor(1) as feeder, start("replay", PLANT, "-", *at, stdout=out) as replay:
        feed(replay, lines[:2000])
        eventually(lambda: server.said("alarm cleared"))
        spoil(server)
        fed = feeder.submit(feed, replay, lines[2000:])
        told = next(line for line in replay.stderr if "store cannot be written" in line)
        assert cause in told and cause in eventually(lambda: server.said("store cannot be written"))[0]["message"]
        eventually(lambda: server.get("/readyz")[0] == 503)
        eventually(lambda: "faultline_store_writable 0" in server.get("/metrics")[1])
        assert server.get("/healthz")[0] == 200
        # What has been announced has been stored, and can still be read.
        announced = [json.loads(line)["cursor"] for line in (tmp_path / "printed").read_text().splitlines()]
        stored = faultline("alarms", *at)
        assert cause in stored.stderr
        assert announced == [event["cursor"] for event in objects(stored)][:len(announced)]
        assert history.startswith(stored.stdout) and len(stored.stdout) < len(history)

        def finish(current):
            fed.result()
            replay.stdin.close()
            assert replay.wait(120) == 0
            assert current.get("/readyz") == (200, "ready\n")
            assert faultline("alarms", *at).stdout == history
        if crash:
            server.kill()
        mend(server)
        if crash:
            server.wait()
            with Daemon("--data", folder, listen=address) as successor:
                finish(successor)
        else:
            finish(server)
    assert (tmp_path / "printed").read_text() == printed


def test_a_backup_is_a_whole_store_and_replaces_no_file(tmp_path):
    with Daemon("--data", tmp_path / "store") as server:
        at = ["--server", server.address]
        faultline("replay", PLANT, "-", *at, stdin="".join(restless_log(tmp_path, 2000)))
        history = faultline("alarms", *at).stdout
        (tmp_path / "copy").mkdir()
        faultline("backup", tmp_path / "copy/faultline.db", *at)
        assert "exists" in faultline("backup", tmp_path / "store/faultline.db", *at, status=1).stderr
        second = faultline("--listen", "127.0.0.1:0", "--data", tmp_path / "store", program="faultlined", status=1)
        assert "in use by another faultlined" in second.stderr
    shutil.copy(tmp_path / "copy/faultline.db", tmp_path / "store")
    over = faultline("--listen", "127.0.0.1:0", "--data", tmp_path / "store", program="faultlined", status=1)
    assert "left from another store" in over.stderr
    assert [file.name for file in (tmp_path / "copy").iterdir()] == ["faultline.db"]
    with Daemon("--data", tmp_path / "copy") as server:
        assert history and faultline("alarms", "--server", server.address).stdout == history


def test_replay_warns_of_state_that_is_lost_after_its_last_row(tmp_path):
    address, store = fixed_address(), tmp_path / "store"
    with start("replay", PLANT, "-", "--server", address, "--patience", 60) as replay:
        with Daemon("--data", store, listen=address) as server:
            feed(replay, restless_log(tmp_path, 1200)[:251])
            eventually(lambda: 'faultline_frames_total{plant="heated-tank"} 250' in server.get("/metrics")[1])
            server.terminate()
            server.wait()
        with contextlib.closing(sqlite3.connect(store / "faultline.db")) as database, database:
            database.execute("UPDATE runs SET snapshot = x'00'")
        with Daemon("--data", store, listen=address):
            notes = replay.communicate(timeout=120)[1]
    assert replay.returncode == 0 and "the filters started afresh at frame 250" in notes
