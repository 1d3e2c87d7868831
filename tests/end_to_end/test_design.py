"""analyze, residual and place, as a user runs them."""
import json
import math

import pytest
from conftest import ROOT, TANK, faultline, objects, start

PLANT = TANK / "plant.yaml"
CIRCUIT = ROOT / "examples" / "dc-circuit"
# Two meters on one flow: with one frame, only their difference is left, and its variance is 4.
METERS = """name: meters
sample_time: 1
outputs: [{name: "left, upper", unit: l/s}, {name: right, offset: 7}]
model: {A: 0, C: [[1], [1]], Q: 1, R: [1, 3]}
candidates:
  - {name: third, C: [1], variance: 1, cost: 2.5}
  - {name: fourth, C: [1], variance: 4, cost: 1}
"""


@pytest.fixture
def meters(tmp_path):
    (tmp_path / "meters.yaml").write_text(METERS)
    return tmp_path / "meters.yaml"


def answer(*arguments):
    return objects(faultline(*arguments, "--json"))[0]


def test_analyze_gives_the_table_and_says_what_it_means(meters):
    got = answer("analyze", meters, "--window", 1,
                 "--false-alarm-probability", 0.05, "--detection-probability", 0.999)
    assert got["faults"] == ["left, upper", "right"]
    assert got["distinguishability"] == [[pytest.approx(1 / 8), 0, 0]] * 2
    assert got["confused_with"] == [["right"], ["left, upper"]]
    assert got["smallest_detectable"][0] == pytest.approx(2 * (1.959964 + 3.090232))
    words = faultline("analyze", meters, "--window", 1, "--against", "left, upper").stdout.splitlines()
    assert words[3].split() == ["left,", "upper", "0.125", "-", "0", "0"]
    assert words[-2].endswith("l/s  right")


def test_options_may_come_before_the_plant(meters):
    got = answer("analyze", "--with", "third, fourth", "--profile", "-2", meters)
    assert got == answer("analyze", meters, "--with", "all", "--profile=-2")
    assert got["distinguishability"][0][0] == pytest.approx(4 / (1 + 1 / (1 / 3 + 1 + 1 / 4)) / 2)


def test_a_residual_without_noise_is_null_and_said_so(meters):
    meters.write_text(METERS.replace("R: [1, 3]", "R: 0"))
    done = faultline("analyze", meters, "--window", 1, "--json")
    assert objects(done)[0]["distinguishability"][0] == [None, 0, 0]
    assert "meters.yaml:4: model: has a residual without noise" in done.stderr


def test_residual_gives_weights_and_offsets(meters):
    got = answer("residual", meters, "right", "--window", 1)
    assert got["fault_to_noise_ratio"] == pytest.approx(0.5)
    assert got["terms"][1] == {"channel": "right", "offset": 7, "weights": [pytest.approx(0.5)]}
    done = faultline("residual", meters, "right", "--window", 1, "--against", "left, upper", status=1)
    assert "blind to" in done.stderr


def test_place_takes_a_share_a_file_or_a_curve(meters, tmp_path):
    got = answer("place", meters, "--window", 1, "--require", "any", "--curve", "--steps", 2)
    assert (got["sensors"], got["cost"], got["optimal"], got["lower_bound"]) == (["fourth"], 1, True, 1)
    assert [point["cost"] for point in got["curve"]] == [1, 2.5, 3.5]
    requirement = tmp_path / "needs.yaml"
    # Without the other meter, right is compared with the third, so the variance is 4.
    requirement.write_text('pairs:\n  - {fault: right, against: "left, upper", value: 0.125}\n')
    assert answer("place", meters, "--window", 1, "--require", requirement)["sensors"] == ["third"]
    assert "Buy:     none" in faultline("place", meters, "--require", "40%", "--with", "third").stdout
    requirement.write_text("share: 0.5\npairs:\n  - {fault: rigth, value: 1}\n")
    assert "needs.yaml:3: pairs[0].fault: " in faultline("place", meters, "--require", requirement, status=1).stderr


@pytest.mark.parametrize("arguments, status, words", [
    (["analyze", "--window", 0], 2, "--window"),
    (["analyze", "--window", 1000000], 1, "--window: is 1000000"),
    (["analyze", "--profile", "sine"], 2, "constant, step, ramp"),
    (["analyze", "--profile", "1,2", "--window", 3], 1, "--profile: "),
    (["analyze", "--with", "meter"], 1, "--with: the plant has no candidate"),
    (["analyze", "--against", "power_meter"], 1, "which was not asked for"),
    (["analyze", "--detection-probability", 90], 2, "0.9 or 90%"),
    (["analyze", "--detection-probability", "100%"], 1, "--detection-probability: is 1"),
    (["residual", "boiler"], 1, 'no fault "boiler"'),
    (["place"], 2, "--require or --curve"),
    (["place", "--require", 50], 2, "such as 50%"),
    (["place", "--require", "120%"], 1, "_temp against heater reaches "),
    (["place", "--require", "50%", "--time-limit", 0], 2, "positive"),
    (["place", "--require", "50%", "--of", CIRCUIT / "plant.yaml"], 1, "--of: has none"),
])
def test_mistakes_are_named(arguments, status, words):
    assert words in faultline(arguments[0], PLANT, *arguments[1:], status=status).stderr


def test_a_long_job_shows_its_progress(tmp_path):
    size = 60
    rows = [[math.cos(i - j) / size for j in range(size)] for i in range(size)]
    plant = {"name": "ring", "sample_time": 1, "outputs": [f"y{i}" for i in range(size)],
             "model": {"A": rows, "C": 1, "Q": 0, "R": 1}}
    (tmp_path / "ring.yaml").write_text(json.dumps(plant))
    with start("analyze", tmp_path / "ring.yaml", "--window", 3000) as process:
        line = process.stderr.readline()
        process.kill()
    assert line.startswith("progress: ") and line.endswith("%\n")


def test_the_circuit_names_two_faults_in_one_alarm_and_a_later_one_in_its_own():
    log = faultline("simulate", CIRCUIT / "plant.yaml", CIRCUIT / "scenario.yaml").stdout
    events = objects(faultline("replay", CIRCUIT / "plant.yaml", "-", "--json", stdin=log))
    last = {event["alarm"]: event for event in events}
    named = [[(fault["fault"], "in_other_alarm" in fault) for fault in event["candidates"][0]["faults"]]
             for event in last.values()]
    assert named == [[("supply1_sag", False), ("i_tie23", False)], [("bus3_leak", False), ("pump_draw", True)],
                     [("pump_draw", False), ("bus3_leak", True)]]
    assert [event["event"] == "cleared" for event in last.values()] == [True, False, False]
    assert last[1]["detectors"] == ["tests"]
