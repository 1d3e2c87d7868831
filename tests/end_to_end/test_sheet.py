"""Sheets, through the commands."""
import json

import numpy
import pytest
from conftest import ROOT, Daemon, faultline, objects, simulate, table

SHEET = ROOT / "examples" / "sheet"


def write(path, content):
    path.write_text(json.dumps(content))
    return path


def mill(**changes):
    sheet = {"width": 12, "A1": 0.5, "A2": 0.3, "C": 1, "Q": 0.1, "R": 1, **changes.pop("sheet", {})}
    return {"name": "mill", "sample_time": 1, "outputs": ["y"], "sheet": sheet, **changes}


def last_words(events):
    return list({event["alarm"]: event for event in events}.values())


def test_the_example_gives_one_alarm_for_each_fault(tmp_path):
    with Daemon("--data", tmp_path / "data") as server:
        events = objects(faultline("replay", SHEET / "plant.yaml", "-", "--json", "--server", server.address,
                                   stdin=simulate(SHEET)))
        history = objects(faultline("alarms", "--json", "--server", server.address))
    assert history == [{key: value for key, value in event.items() if key != "row"} for event in events]
    truths = [("deposit", 17, 17, 200, 0.4, 599), ("deposit", 38, 47, 420, -0.5, 449), ("gauge", 52, 52, 750, 1, None)]
    assert len(last_words(events)) == len(truths)
    for said, (fault, first, last, onset, size, end) in zip(last_words(events), truths):
        assert (said["fault"], said["first_position"], said["last_position"]) == (fault, first, last)
        assert said["onset_frame"] == pytest.approx(onset, abs=3)
        assert said["size"] == pytest.approx(size, rel=0.2)
        assert (said["event"] == "cleared") == (end is not None)
        assert end is None or end < said["frame"] < end + 25


def test_evaluate_scores_the_example():
    scores, = objects(faultline("evaluate", SHEET / "plant.yaml", SHEET / "scenario.yaml", "--runs", 10, "--json"))
    assert scores["detection_rate"] == 1
    assert scores["isolation_rate"] > 0.9


def test_residuals_are_those_of_the_stacked_kalman_filter(tmp_path):
    """The log and the filter are written here from the model's equation, with inputs, an edge and missing points."""
    width, scans, a1, a2, b1, b2, q, r, edge = 6, 60, 0.5, 0.4, 0.7, -0.3, 0.2, 0.5, 2.0
    random = numpy.random.default_rng(1)
    identity, shift = numpy.eye(width), numpy.eye(width, k=-1)
    across = numpy.linalg.inv(identity - a2 * shift)
    u = random.normal(size=(scans, width))
    x, estimate, covariance = random.normal(size=width), numpy.zeros(width), identity
    lines, expected = [",".join(f"{name}_{i + 1}" for name in "uy" for i in range(width))], []
    for scan in range(scans):
        if scan > 0:
            known = b1 * u[scan - 1] + b2 * shift @ u[scan] + a2 * edge * identity[0]
            x = across @ (a1 * x + known + q ** 0.5 * random.normal(size=width))
            estimate = across @ (a1 * estimate + known)
            covariance = across @ (a1 ** 2 * covariance + q * identity) @ across.T
        y = numpy.where(random.random(width) < 0.1, numpy.nan, x + r ** 0.5 * random.normal(size=width))
        lines.append(",".join(map(str, [*u[scan], *(y + 50)])))
        residuals = y.copy()
        for i in numpy.flatnonzero(numpy.isfinite(y)):
            residuals[i] -= estimate[i]
            gain = covariance[:, i] / (covariance[i, i] + r)
            estimate, covariance = estimate + gain * residuals[i], covariance - numpy.outer(gain, covariance[i])
        expected.append([*residuals, *estimate, *numpy.diag(covariance) ** 0.5])
    plant = mill(inputs=["u"], outputs=[{"name": "y", "offset": 50}], detectors={"sheet": {"band": width - 1}},
                 sheet={"width": width, "A1": a1, "A2": a2, "B1": b1, "B2": b2, "Q": q, "R": r, "P0": 1,
                        "edge": {"x": edge}})
    faultline("replay", write(tmp_path / "plant.yaml", plant), "-", "--results", tmp_path / "results.csv",
              stdin="\n".join(lines) + "\n")
    columns = [f"{name}_{i + 1}" for name in ("residual.y", "state.x1", "state_sd.x1") for i in range(width)]
    results = [[float(row[column] or "nan") for column in columns] for row in table(tmp_path / "results.csv")]
    numpy.testing.assert_allclose(results, expected, atol=1e-4)


def test_a_log_with_few_points_in_each_scan_repeats_none(tmp_path):
    plant = write(tmp_path / "plant.yaml", mill())
    log = faultline("simulate", plant, write(tmp_path / "scenario.yaml", {"frames": 400, "dropout": 0.8})).stdout
    assert faultline("replay", plant, "-", "--results", tmp_path / "results.csv", stdin=log).stdout == ""
    assert (sum(bool(row["residual.y_3"]) for row in table(tmp_path / "results.csv"))
            == sum(bool(line.split(",")[3]) for line in log.splitlines()[1:]))


def test_an_input_that_moves_while_it_is_missing_is_no_fault(tmp_path):
    plant = write(tmp_path / "plant.yaml", mill(inputs=[{"name": "speed", "zones": 1}], sheet={"width": 40, "B1": 0.2}))
    scenario = write(tmp_path / "scenario.yaml", {
        "frames": 400, "inputs": {"speed": {"amplitude": 5, "period": 90}},
        "faults": [{"actuator": "speed", "missing": True, "from": 260, "to": 290}]})
    assert faultline("replay", plant, "-", stdin=faultline("simulate", plant, scenario).stdout).stdout == ""


def test_units_change_no_alarm(tmp_path):
    stories = []
    for unit in (1, 1e-6, 1e5):
        plant = write(tmp_path / "plant.yaml", mill(sheet={"C": unit, "R": unit ** 2}))
        scenario = write(tmp_path / "scenario.yaml", {
            "frames": 300, "faults": [{"sensor": "y", "position": 5, "size": 3 * unit, "from": 100, "to": 200}]})
        events = objects(faultline("replay", plant, "-", "--json", stdin=faultline("simulate", plant, scenario).stdout))
        stories.append([(event["frame"], event["position"], round(event["size"] / unit, 3)) for event in events])
    assert stories[0] == stories[1] == stories[2]
    assert stories[0][-1][1] == 5


@pytest.mark.parametrize("changes, words", [
    ({"sheet": {"width": 0}}, "sheet.width"),
    ({"sheet": {"A3": 1}}, "A3"),
    ({"sheet": {"A2": [[1, 2]]}}, "sheet.A2"),
    ({"sheet": {"R": 0}}, "sheet.R"),
    ({"sheet": {"A1": 1.5, "C": 0}}, "does not show in the outputs"),
    ({"model": {"A": 1}}, "cannot go with sheet"),
    ({"inputs": [{"name": "u", "zones": 13}]}, "inputs[0].zones"),
    ({"faults": [{"name": "dead", "sensor": "y", "gain": 0}]}, "faults[0].gain"),
    ({"detectors": {"glr": {}}}, "Its own is `sheet`"),
    ({"detectors": {"sheet": {"window": 1}}}, "detectors.sheet.window"),
])
def test_a_wrong_plant_is_refused_with_the_reason(tmp_path, changes, words):
    assert words in faultline("check", write(tmp_path / "plant.yaml", mill(**changes)), status=1).stderr


@pytest.mark.parametrize("place, words", [
    ({"position": 13}, "positions are 1 to 12"),
    ({"across": [5, 3]}, "before its start"),
    ({"across": [3, 5], "shape": [1, 2]}, "faults[0].shape"),
])
def test_a_wrong_scenario_is_refused_with_the_reason(tmp_path, place, words):
    scenario = write(tmp_path / "scenario.yaml", {"frames": 9, "faults": [{"sensor": "y", "size": 1, **place}]})
    assert words in faultline("simulate", write(tmp_path / "plant.yaml", mill()), scenario, status=1).stderr
