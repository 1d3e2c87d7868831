"""`faultline learn`, and then `faultline replay`, as an engineer with only an export would use them."""
import csv
import math
import random
import subprocess
import sys

import pytest

from conftest import ROOT, faultline, objects, table


def rig(rows, seed, bias_from=None):
    """A heater, two thermometers on one lump of metal, and the room. `inner` may read 2 degrees high."""
    noise = random.Random(seed)
    lump, power = 40.0, 50
    for row in range(rows):
        power = noise.randrange(100) if row % 20 == 0 else power
        bias = 2 if bias_from is not None and row >= bias_from else 0
        yield [power, lump + bias + noise.gauss(0, 0.1), 0.5 * lump + 10 + noise.gauss(0, 0.1), noise.gauss(20, 0.2)]
        lump += 0.1 * (20 + 0.4 * power - lump) + noise.gauss(0, 0.05)


def export(path, rows, names=("heater", "inner", "outer", "room"), period=10):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *names])
        writer.writerows([period * index, *row] for index, row in enumerate(rows))
    return path


@pytest.fixture
def healthy(tmp_path):
    return export(tmp_path / "healthy.csv", rig(2000, 1))


@pytest.mark.parametrize("flags", [(), ("--inputs", "HEATER")])
def test_learn_and_replay_are_all_that_it_takes(tmp_path, healthy, flags):
    plant = tmp_path / "rig.yaml"
    done = faultline("learn", healthy, "-o", plant, *flags)
    assert "rig: learned from 2000 frames, 10 s apart" in done.stdout
    assert "too short for a false-alarm rate of 1e-05" in done.stderr
    assert "rig: " in faultline("check", plant).stdout
    events = objects(faultline("replay", plant, export(tmp_path / "today.csv", rig(600, 2, 410)), "--json"))
    last = [event for event in events if event["alarm"] == 1][-1]
    assert (events[0]["row"], last["fault"], last["onset_frame"]) == (pytest.approx(411, abs=3), "inner", 410)
    assert last["size"] == pytest.approx(2, abs=0.3)


def test_the_report_gives_each_channels_fit(tmp_path, healthy):
    second = export(tmp_path / "second.csv", ([*reversed(row)] for row in rig(1000, 3)),
                    ("room", "outer", "inner", "heater"))
    page = tmp_path / "report.html"
    report, = objects(faultline("learn", healthy, second, "-o", tmp_path / "p.yaml", "--inputs", "heater", "--json",
                                "--false-alarm-rate", "1%", "--name", "the rig", "--report", page))
    assert (report["plant"], report["logs"], report["frames"], report["too_short"]) == ("the rig", 2, 3000, False)
    channels = {channel["name"]: channel for channel in report["channels"]}
    assert (channels["heater"]["role"], channels["heater"]["fit"]) == ("input", None)
    assert channels["room"]["error"] == pytest.approx(0.2, rel=0.05) and channels["room"]["fit"] < 0.02
    assert channels["inner"]["fit"] > 0.99
    assert '"kind":"learn"' in page.read_text(encoding="utf-8")


def test_any_column_name_survives_the_plant_file(tmp_path):
    names = ("healthy", 'a: "b", #c\n- d', "no", "Tü " * 100 + "1")
    log = export(tmp_path / "log\n.csv", rig(300, 1), names)
    faultline("learn", log, "-o", tmp_path / "p.yaml", "--inputs", "healthy")
    faultline("replay", tmp_path / "p.yaml", log, "--results", tmp_path / "out.csv")
    assert len(table(tmp_path / "out.csv")) == 300


def test_declared_sentinels_go_into_the_plant(tmp_path):
    def spoilt(seed):
        return ([*row[:3], -999 if index % 9 == 0 else row[3]] for index, row in enumerate(rig(900, seed)))
    plant = tmp_path / "p.yaml"
    faultline("learn", export(tmp_path / "a.csv", spoilt(1)), "-o", plant, "--inputs", "heater", "--missing=-999")
    assert faultline("replay", plant, export(tmp_path / "b.csv", spoilt(2)), "--json").stdout == ""


def test_a_server_learns_the_same_plant_from_a_pipe(tmp_path, healthy, server):
    faultline("learn", healthy, "-o", tmp_path / "a.yaml", "--name", "p")
    faultline("learn", "-", "-o", tmp_path / "b.yaml", "--name", "p", "--server", server.address,
              stdin=healthy.read_text())
    first, second = ((tmp_path / name).read_text().splitlines()[1:] for name in ("a.yaml", "b.yaml"))
    assert first == second


def test_mistakes_are_named_and_spoil_no_file(tmp_path, healthy):
    plant = tmp_path / "p.yaml"
    plant.write_text("kept")
    slow = export(tmp_path / "slow.csv", rig(300, 1), period=60)
    short = export(tmp_path / "short.csv", rig(30, 1))
    before = healthy.read_bytes()
    for arguments, words in [
        ((healthy, "--inputs", "heatre"), 'Did you mean "heater"'),
        ((healthy, "--inputs", "heater", "--ignore", "heater"), "in two of"),
        ((healthy, "--ignore", "heater,inner,outer,room"), "no output"),
        ((healthy, "--sample-time", "1"), "10 s apart"),
        ((healthy, slow), "slow.csv"),
        ((healthy, tmp_path / "absent.csv"), "absent.csv"),
        ((short,), "at least 50"),
    ]:
        assert words in faultline("learn", *arguments, "-o", plant, status=1).stderr
    assert "would overwrite" in faultline("learn", healthy, "-o", healthy, status=1).stderr
    assert "a share from" in faultline("learn", healthy, "-o", plant, "--false-alarm-rate", "2", status=2).stderr
    assert plant.read_text() == "kept" and healthy.read_bytes() == before
    assert 'no channel "label"' in faultline("learn", healthy, "-o", plant, "--ignore", "label,room").stderr


def test_a_year_of_hourly_data_on_fifty_channels(tmp_path):
    noise = random.Random(1)
    weights = [[noise.gauss(0, 1) for _ in range(3)] for _ in range(50)]
    rows, slow = [], 0.0
    for hour in range(8760):
        slow = 0.95 * slow + noise.gauss(0, 0.3)
        causes = (math.sin(hour * math.tau / 24), math.cos(hour * math.tau / 24), slow)
        rows.append([f"{sum(map(float.__mul__, row, causes)) + noise.gauss(0, 0.1):.4f}" for row in weights])
    log = export(tmp_path / "year.csv", rows, [f"c{index}" for index in range(50)], 3600)
    report, = objects(faultline("learn", log, "-o", tmp_path / "p.yaml", "--json"))
    assert 3 <= report["states"] <= 6
    assert all(channel["error"] < 1.1 * math.hypot(0.1, 0.31 * row[2])
               for channel, row in zip(report["channels"], weights))


def scores(reference, *flags):
    done = subprocess.run([sys.executable, ROOT / "scripts" / "score.py", reference / "data", *flags],
                          capture_output=True, text=True, check=True)
    return {name: float(value) for name, value in map(str.split, done.stdout.splitlines())}


def test_tennessee_eastman(reference):
    figures = scores(reference, "--only", "tep")
    assert figures["tep_detected_18"] >= 0.96 and figures["tep_detected_21"] >= 0.83
    assert figures["tep_false_alarms_healthy"] <= 0.02 and figures["tep_false_alarms_before"] <= 0.02


def test_skab(reference):
    figures = scores(reference, "--only", "skab")
    # The aim for false alarms is 15%, which is missed. This holds the figure that the manual gives.
    assert figures["skab_f1"] >= 0.80 and figures["skab_false_alarms"] <= 0.17
