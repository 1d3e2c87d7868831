"""Samples that are published to a real broker end as published alarms, and as alerts of a real Alertmanager."""
import base64
import contextlib
import csv
import json
import random
import resource
import sqlite3
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import BIN, ROOT, TANK, Daemon, eventually, faultline, fixed_address, objects, simulate
from mqtt import Alertmanager, Broker, Gateway, Running

PLANT = TANK / "plant.yaml"
SAMPLES, ALARMS = "faultline/heated-tank/samples", "faultline/heated-tank/alarms"
CHANNELS = ["heater", "jacket_temp", "water_temp", "outlet_temp"]


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def log():
    """A sensor is off from frame 300 to 799, and the heater from 500 on."""
    return simulate(TANK)


def samples(log, keys=("time", *CHANNELS)):
    return [json.dumps({key: float(row[key]) for key in keys}) for row in csv.DictReader(log.splitlines())]


def ask(server, *words):
    return objects(faultline(*words, "--server", server.address, "--json"))


def fed(server, frames):
    eventually(lambda: ask(server, "plants")[0]["frames"] == frames, 30)


def replayed(log, plant=PLANT):
    """The history that the same log gives without a broker or any mishap."""
    with Daemon() as server:
        faultline("replay", plant, "-", "--server", server.address, stdin=log)
        return ask(server, "alarms")


def timeless(events):
    return [(event["event"], event["alarm"], event["frame"], event["channel"], event["size"]) for event in events]


def spooled(folder):
    with contextlib.closing(sqlite3.connect(f"file:{folder}/spool/spool.db?mode=ro", uri=True)) as spool:
        return int(spool.execute("SELECT value FROM facts WHERE name = 'end'").fetchone()[0])


def channels_of(manager):
    return [alert["annotations"]["channel"] for alert in manager.alerts()]


def test_samples_end_as_a_published_alarm_and_an_alert_across_a_server_restart(tmp_path, broker, log):
    expected, messages, address = replayed(log), samples(log), fixed_address()
    with Alertmanager(tmp_path) as manager, broker.subscribe(ALARMS) as subscriber, \
            Gateway(tmp_path, address, broker.address, "--alertmanager", manager.address) as gateway:
        # It has never seen the server, so it does not yet know the plant.
        gateway.says("Subscribed")
        broker.publish(SAMPLES, messages[:200])
        with Daemon("--data", tmp_path / "store", listen=address) as server:
            ask(server, "plants", "add", PLANT)
            broker.publish(SAMPLES, messages[200:400])
            fed(server, 400)
            eventually(lambda: channels_of(manager) == ["water_temp"])
            first = manager.alerts()[0]
            assert first["labels"] == {"alertname": "FaultlineAlarm", "plant": "heated-tank", "alarm": "1"}
        broker.publish(SAMPLES, messages[400:700])
        eventually(lambda: spooled(tmp_path) == 700)
        with Daemon("--data", tmp_path / "store", listen=address) as server:
            eventually(lambda: channels_of(manager) == ["water_temp", "heater"])
            assert manager.alerts()[0]["startsAt"] == first["startsAt"]
            broker.publish(SAMPLES, messages[700:])
            fed(server, 1200)
            eventually(lambda: channels_of(manager) == ["heater"])
            eventually(lambda: len(subscriber.out) >= len(expected))
            totals = gateway.stop()
            assert [json.loads(line) for line in subscriber.out] == ask(server, "alarms") == expected
    assert {name: count for name, count in totals.items() if count} == {
        "messages": 1200, "frames": 1200, "events": len(expected)}


@pytest.mark.parametrize("timing", ["message", "count"])
def test_a_gateway_that_is_killed_again_and_again_gives_the_undisturbed_history(tmp_path, broker, request, timing):
    """Where samples are only counted, one that was lost or taken twice would move every later frame."""
    kills, share, chance = request.config.getoption("--kills"), 400, random.Random(1)
    (tmp_path / "scenario.yaml").write_text(f"""
        frames: {share * kills}
        faults: [{{sensor: water_temp, size: 1.5, from: 100, every: 300, lasting: 100}}]""")
    log = faultline("simulate", PLANT, tmp_path / "scenario.yaml").stdout
    expected, messages = replayed(log), samples(log, CHANNELS if timing == "count" else ["time", *CHANNELS])
    assert len(expected) > 2 * kills
    with Daemon("--data", tmp_path / "store") as server, broker.subscribe(ALARMS) as subscriber, \
            ThreadPoolExecutor(1) as publisher:
        ask(server, "plants", "add", PLANT)
        arguments = [tmp_path, server.address, broker.address, "--time", timing]
        with Gateway(*arguments) as gateway:
            gateway.says("Subscribed")
            gateway.says("in a new run")
        published = publisher.submit(broker.publish, SAMPLES, messages)
        for turn in range(kills):
            with Gateway(*arguments) as gateway:
                goal = share * turn + chance.randrange(share // 2)
                gateway.says("Subscribed")
                eventually(lambda: spooled(tmp_path) >= goal)
        published.result()
        with Gateway(*arguments) as gateway:
            fed(server, len(messages))
            history = ask(server, "alarms")
            eventually(lambda: subscriber.out and json.loads(subscriber.out[-1]) == history[-1])
            assert gateway.stop()["spooled"] == 0
        assert len(server.said("run started")) == 1
    assert history == expected if timing == "message" else timeless(history) == timeless(expected)
    # A kill just after the broker has taken an event repeats that one.
    lines = subscriber.out
    assert [json.loads(line) for n, line in enumerate(lines) if n == 0 or line != lines[n - 1]] == history
    assert len(lines) <= len(history) + kills


def test_a_number_a_topic_through_a_late_broker_its_restart_and_an_update_of_the_plant(tmp_path, server, log):
    text = PLANT.read_text().replace("{name: heater,", '{name: heater, column: "JT-1.PV",')
    (tmp_path / "plant.yaml").write_text(text)
    ask(server, "plants", "add", tmp_path / "plant.yaml")
    rows, address = list(csv.DictReader(log.splitlines())), fixed_address()

    def publish(broker, part, heater):
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda name, topic: broker.publish(f"site/tank/{topic}", [row[name] for row in part]),
                          CHANNELS, [heater, *CHANNELS[1:]]))

    with Broker(tmp_path, address) as broker:
        broker.publish("site/tank/water_temp", ["999"], "--retain")
        broker.terminate()
        broker.ended()
    with Gateway(tmp_path, server.address, address, "--topic", "site/#", "--alarm-topic", "site/alarms",
                 "--time", "count") as gateway, contextlib.ExitStack() as stack:
        gateway.says("Trying again")
        broker = stack.enter_context(Broker(tmp_path, address))
        gateway.says("retained")
        publish(broker, rows[200:250], "jt-1/pv")
        fed(server, 50)
        broker.terminate()
        broker.ended()
        with Broker(tmp_path, address) as again, again.subscribe("site/alarms") as subscriber:
            ask(server, "plants", "add", PLANT)
            gateway.says("at revision 2")
            publish(again, rows[250:310], "heater")
            fed(server, 110)
            event = json.loads(eventually(lambda: subscriber.out)[0])
            totals = gateway.stop()
    assert (event["revision"], event["channel"], event["onset_frame"]) == (2, "water_temp", 100)
    assert (totals["frames"], totals["missing_values"], totals["unmatched"]) == (110, 0, 0)


def test_a_messy_stream_gives_the_clean_ones_alarms_and_a_short_log(tmp_path, server, broker, log):
    messy = []
    for n, message in enumerate(samples(log)):
        messy.insert(len(messy) - (n % 10 == 5), message)
        if n % 100 == 50:
            messy += [message, message[:-9], '{"pump": 1}', json.dumps({**json.loads(message), "time": 4e9 + n}),
                      json.dumps({"time": 5 * (n - 40), "water_temp": 0})]
    ask(server, "plants", "add", PLANT)
    with Gateway(tmp_path, server.address, broker.address) as gateway:
        gateway.says("Subscribed")
        broker.publish(SAMPLES, messy)
        fed(server, 1200)
        totals = gateway.stop()
    assert ask(server, "alarms") == replayed(log)
    kinds = {"repeated": 12, "malformed": 12, "unmatched": 12, "wild": 12, "late": 12, "out_of_order": 120}
    assert {kind: totals[kind] for kind in kinds} == kinds
    assert sorted(line.split(": ")[1] for line in gateway.said("warning")) == sorted(kinds)


def test_a_sheet_takes_its_scans_as_arrays(tmp_path, server, broker):
    plant, log = ROOT / "examples" / "sheet" / "plant.yaml", simulate(ROOT / "examples" / "sheet")
    scans = [json.dumps({"time": float(row["time"]),
                         "slice": [float(row[f"slice_{zone}"]) for zone in range(1, 13)],
                         "weight": [float(row[f"BW{position:02}"] or "nan") for position in range(1, 61)]})
             for row in csv.DictReader(log.splitlines())]
    ask(server, "plants", "add", plant)
    with Gateway(tmp_path, server.address, broker.address, plant="paper-machine") as gateway:
        gateway.says("Subscribed")
        broker.publish("faultline/paper-machine/samples", scans)
        fed(server, len(scans))
    assert ask(server, "alarms") == replayed(log, plant) != []


def test_a_full_spool_drops_its_oldest_frames_and_a_failing_disk_none(tmp_path, broker):
    address = fixed_address()
    steady = [json.dumps({"time": 5 * n, "heater": 12, "jacket_temp": 75, "water_temp": 60, "outlet_temp": 58})
              for n in range(4000)]
    with Gateway(tmp_path, address, broker.address, "--spool-limit", 0.1) as gateway:
        with Daemon("--data", tmp_path / "store", listen=address) as server:
            ask(server, "plants", "add", PLANT)
            gateway.says("in a new run")
            gateway.says("Subscribed")
        resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        broker.publish(SAMPLES, steady)
        gateway.says("the spool " + str(tmp_path))
        resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
        eventually(lambda: spooled(tmp_path) == 4000)
        totals = gateway.stop()
    assert totals["frames"] == 4000 == totals["dropped"] + totals["spooled"] and totals["spooled"] > 1000
    assert len(gateway.said("the spool is full")) == 1
    assert (tmp_path / "spool" / "spool.db").stat().st_size < 130_000 + 18 * 4000  # And a receipt for each message.
    with Daemon("--data", tmp_path / "store", listen=address) as server, Gateway(tmp_path, address, broker.address):
        fed(server, 4000)


def test_a_server_that_has_lost_its_store_is_fed_again_and_a_takeover_ends_the_gateway(tmp_path, broker, log):
    address, messages = fixed_address(), samples(log)
    with broker.subscribe(ALARMS) as subscriber, Gateway(tmp_path, address, broker.address) as gateway:
        gateway.says("Subscribed")
        for part, channel in [(messages[:350], "water_temp"), (messages[850:], "heater")]:
            with Daemon(listen=address) as server:
                ask(server, "plants", "add", PLANT)
                broker.publish(SAMPLES, part)
                eventually(lambda: any(json.loads(line)["channel"] == channel for line in subscriber.out))
                if channel == "heater":
                    faultline("replay", PLANT, "-", "--server", address, stdin=log)
                    assert gateway.ended() == 1 and gateway.said("Only one gateway can feed")


def test_tls_and_a_password(tmp_path, server, pki, log):
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "plc", "open sesame"], check=True)
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfopen sesame\r\n")
    settings = (f"password_file {tmp_path}/users\ncafile {pki}/ca.pem\ncertfile {pki}/server.pem\n"
                f"keyfile {pki}/server.key\nrequire_certificate true")
    identity = ["--broker-user", "plc", "--broker-cert", pki / "client.pem", "--broker-key", pki / "client.key"]
    trust = ["--broker-ca", pki / "ca.pem"]
    ask(server, "plants", "add", PLANT)
    with Broker(tmp_path, settings=settings) as broker:
        at = [tmp_path, server.address, "mqtts://" + broker.address, *identity]
        with Gateway(*at, *trust, env={"FAULTLINE_BROKER_PASSWORD": "wrong"}) as gateway:
            assert gateway.ended() == 1 and gateway.said("not authorised")
        for other in (["--broker-ca", pki / "stranger.pem"], []):
            with Gateway(*at, *other) as gateway:
                gateway.says("certificate verify failed")
        with Gateway(*at, *trust, "--broker-password-file", tmp_path / "password") as gateway:
            gateway.says("Subscribed")
            broker.publish(SAMPLES, samples(log)[:100], "--cafile", pki / "ca.pem", "--cert", pki / "client.pem",
                           "--key", pki / "client.key", "-u", "plc", "-P", "open sesame")
            fed(server, 100)


def test_wrong_flags_and_spools_are_refused_with_the_cause(tmp_path, server, broker):
    def refusal(*flags, plant="heated-tank", status=1, address=broker.address):
        with Gateway(tmp_path, server.address, address, *flags, plant=plant) as gateway:
            assert gateway.ended() == status
            return "".join(gateway.err)

    assert "--broker-user" in refusal(address="mqtt://me:secret@" + broker.address)
    assert "# only as the last" in refusal("--topic", "a/#/b")
    assert "without + or #" in refusal("--alarm-topic", "a/+")
    assert "must be NAME=VALUE" in refusal("--alertmanager", fixed_address(), "--alert-label", "a-b=c")
    assert "from 0 to" in refusal("--wait", "nan", status=2)
    with Gateway(tmp_path, server.address, broker.address) as gateway:
        gateway.says("Subscribed")
        assert "another gateway is using it" in refusal()
        gateway.stop()
    assert 'that of the plant "heated-tank"' in refusal(plant="other")
    (tmp_path / "spool" / "spool.db").write_text("notes " * 1000)
    assert "Move it away" in refusal()


def test_watch_keeps_several_alertmanagers_told_of_all_plants(tmp_path, server, log):
    odd = 'tank "2" <é>'
    (tmp_path / "odd.yaml").write_text(PLANT.read_text().replace("name: heated-tank", f"name: '{odd}'"))
    faultline("replay", PLANT, "-", "--server", server.address, stdin=log)
    late = fixed_address()

    def plants(manager):
        return [alert["labels"]["plant"] for alert in manager.alerts()]

    def watch(refresh):
        return Running(BIN / "faultline", "watch", "--server", server.address, "--alertmanager", first.address,
                       "--alertmanager", f"http://{late}/", "--alert-refresh", refresh, "--alert-label", "site=north",
                       "--alert-label", "severity")

    with Alertmanager(tmp_path) as first:
        with watch(0.4) as watcher:
            watcher.says("does not answer")
            faultline("replay", tmp_path / "odd.yaml", "-", "--server", server.address, stdin=log)
            with Alertmanager(tmp_path, late) as second:
                eventually(lambda: plants(first) == plants(second) == ["heated-tank", odd])
            before = first.alerts()[0]
            assert before["labels"] == {"alertname": "FaultlineAlarm", "plant": "heated-tank", "alarm": "2",
                                        "site": "north", "severity": "medium"}
            time.sleep(2)  # Past its lifetime.
            assert first.alerts()[0]["startsAt"] == before["startsAt"]
        # These would last for hours, so only a resolution ends them.
        with watch(3600):
            eventually(lambda: len(alerts := first.alerts()) == 2 and alerts[0]["endsAt"][:13] != before["endsAt"][:13])
            ask(server, "shelve", "heated-tank", 2, "--for", "1h", "--comment", "repair")
            eventually(lambda: plants(first) == [odd])
            ask(server, "unshelve", "heated-tank", 2)
            ask(server, "plants", "remove", odd)
            eventually(lambda: plants(first) == ["heated-tank"])


def test_an_alertmanager_behind_tls_and_a_password(tmp_path, server, pki, log):
    (tmp_path / "web.yml").write_text(json.dumps({
        "tls_server_config": {"cert_file": f"{pki}/server.pem", "key_file": f"{pki}/server.key"},
        # The hash of "open sesame".
        "basic_auth_users": {"plc": "$2b$04$KNOC6zpMEaDr9/RENfxBGeXgAEeO6RuiSJkChd4/eNh721RTyEDNq"}}))
    faultline("replay", PLANT, "-", "--server", server.address, stdin=log)

    def watch(authority, secret):
        return Running(BIN / "faultline", "watch", "--server", server.address, "--alertmanager",
                       f"https://{manager.address}", "--alertmanager-ca", pki / authority,
                       env={"FAULTLINE_ALERTMANAGER_SECRET": secret})

    with Alertmanager(tmp_path, flags=[f"--web.config.file={tmp_path}/web.yml"]) as manager:
        with watch("stranger.pem", "plc:open sesame") as watcher:
            watcher.says("signed by --alertmanager-ca")
        with watch("ca.pem", "plc:wrong") as watcher:
            watcher.says("status 401")
        with watch("ca.pem", "plc:open sesame"):
            eventually(lambda: manager.alerts(ssl.create_default_context(cafile=pki / "ca.pem"),
                                              Authorization="Basic " + base64.b64encode(b"plc:open sesame").decode()))
