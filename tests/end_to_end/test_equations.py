"""Plants that are written as equations, through the commands."""
import math

import pytest
from conftest import ROOT, faultline, objects, simulate

TANKS = ROOT / "examples" / "three-tank"
BOARD = ROOT / "examples" / "heater-board" / "plant.yaml"
HEAD = "format: 1\nname: tank\nsample_time: 1\ninputs: [u]\noutputs: [h]\nmodel:\n  R: 1.0e-4\n  Q: 1.0e-6\n"


def written(tmp_path, text):
    (tmp_path / "plant.yaml").write_bytes((HEAD + text).encode())
    return tmp_path / "plant.yaml"


@pytest.mark.parametrize("equations", [
    "  equations: |  # h' = 0\n    τ = 2\n\n    h' = (u - sqrt(hh)) / τ\n",
    "  equations: |\r\n    h' = u -\r\n        sqrt(hh)\r\n",
    "  equations:\n    - q = 1\n    - h' = q - sqrt(hh)\n",
    "  equations: [q = 1, 'h'' = q - sqrt(hh)']\n",
    "  equations:\n    - >\n      h' = u\n      - sqrt(hh)\n",
    '  equations: "q = 1\\nh\' = q - sqrt(hh)"\n',
    "  equations: h' = u - h * h\ncandidates:\n  - {name: c, variance: 1, reads: 2 * hh}\n"])
def test_an_error_gives_the_line_and_column_in_the_file(tmp_path, equations):
    plant = written(tmp_path, equations)
    line, text = next((number, text) for number, text in enumerate((HEAD + equations).splitlines(), 1) if "hh" in text)
    assert f"plant.yaml:{line}:{text.index('hh') + 1}: " in faultline("check", plant, status=1).stderr


def test_the_tanks_are_replayed_and_each_fault_is_named():
    events = objects(faultline("replay", TANKS / "plant.yaml", "-", "--json", stdin=simulate(TANKS)))
    last = {event["alarm"]: event for event in events}.values()
    assert [event["fault"] for event in last] == ["leak1", "leak2", "leak3", "clog13", "clog32", "wear1", "wear2",
                                                  "h1_bias", "h2_bias", "h3_dead"]
    assert all(event["event"] == "cleared" for event in last)


def test_a_sweep_gives_the_steady_levels_and_a_curve():
    got = objects(faultline("analyze", TANKS / "plant.yaml", "--at", "q2=5", "--sweep", "q1=10:40:4", "--json"))[0]
    assert [point["inputs"] for point in got["points"]] == [{"q1": q1, "q2": 5} for q1 in (10, 20, 30, 40)]
    for point in got["points"]:
        q1 = point["inputs"]["q1"]
        assert point["states"]["h1"] == pytest.approx(((q1 + 5) / 13.3) ** 2 + 2 * (q1 / 11) ** 2)
    curve = [point["distinguishability"][2][0] for point in got["points"]]
    assert curve == sorted(curve) and got["distinguishability"][2][0] == curve[0]


def test_sensors_are_placed_for_all_operating_points():
    got = objects(faultline("place", TANKS / "plant.yaml", "--require", "30%", "--json"))[0]
    assert len(got["points"]) == 3 and got["optimal"] and got["reached_share"] >= 0.3
    for point in got["points"]:
        at = ["--at", "q1={q1},q2={q2}".format(**point["inputs"])]
        chosen, best = (objects(faultline("analyze", TANKS / "plant.yaml", *at, "--with", sensors, "--json"))[0]
                        for sensors in (",".join(got["sensors"]), "all"))
        for reached, whole in zip(sum(chosen["distinguishability"], []), sum(best["distinguishability"], [])):
            assert reached >= 0.3 * whole - 1e-9


@pytest.mark.parametrize("arguments, words", [
    (["--at", "u=2"], "--at: at u = 2, no steady state was found: h rises without end"),
    (["--at", "v=2"], '"v"'),
    (["--at", "u"], "must be such as"),
    (["--sweep", "u=1"], "must be such as"),
    (["--sweep", "u=0:1:1"], "from 2 to 200")])
def test_a_bad_operating_point_is_explained(tmp_path, arguments, words):
    plant = written(tmp_path, "  equations: h' = u - tanh(h)\n")
    assert words in faultline("analyze", plant, *arguments, status=1).stderr


def test_an_equation_out_of_its_domain_is_an_alarm_that_clears(tmp_path):
    plant = written(tmp_path, "  equations: h' = log(u) - h\noperating_points: [{inputs: {u: 2}}]\n")
    rows = [f"{k},{-1 if 50 <= k < 60 else 2},{math.log(2) + 0.01 * math.sin(k * k)}" for k in range(200)]
    events = objects(faultline("replay", plant, "-", "--json", stdin="\n".join(["time,u,h", *rows])))
    assert [(event["event"], event["kind"]) for event in events] == [("raised", "out_of_domain"),
                                                                     ("cleared", "out_of_domain")]
    assert "line 1, column 6: takes the logarithm of -1" in events[0]["summary"]


@pytest.mark.parametrize("column, name, bias", [(3, None, 0), (3, "temp1", -1.5), (4, "temp2", 1.5)])
def test_the_radiating_board_is_quiet_on_a_real_log_and_names_a_bias(reference, column, name, bias):
    header, *rows = (reference / "data/tclab/mimo_energy_balance.txt").read_text().splitlines()
    cells = [[float(cell) for cell in row.split(",")] for row in rows]
    for row in cells[350:]:
        row[column] += bias
    log = "\n".join([header, *(",".join(map(repr, row)) for row in cells)])
    events = objects(faultline("replay", BOARD, "-", "--json", stdin=log))
    assert bool(events) == bool(bias)
    for event in events:
        assert (event["alarm"], event["fault"], event["onset_frame"]) == (1, name, 350) and event["event"] != "cleared"
        assert event["size"] == pytest.approx(bias, abs=0.3)
