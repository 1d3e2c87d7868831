"""Engines, through the commands and a real server."""
import csv
import io
import json

import pytest

from conftest import ROOT, Daemon, evaluate, faultline, objects, table, written

EXAMPLE = ROOT / "examples" / "misfire"
PLANT, SCENARIO = EXAMPLE / "plant.yaml", EXAMPLE / "scenario.yaml"
FOUR = "format: 1\nname: four\nengine: {firing_order: [1, 3, 4, 2], teeth: 36, missing_teeth: [36]}\n"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def as_csv(rows, **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], **dialect)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def labelled(rows):
    return {(index, name) for index, row in enumerate(rows) for name in row["fault"].split("+") if name}


def reported(results):
    return {(int(row["row"]), f"cylinder_{i}") for row in table(results) for i in range(1, 7)
            if row[f"misfire.cylinder_{i}"] == "1"}


@pytest.fixture(scope="module")
def drive():
    return faultline("simulate", PLANT, SCENARIO, "--seed", 7).stdout


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    """A four-cylinder engine's file, and its labelled cycles."""
    folder = tmp_path_factory.mktemp("four")
    engine = written(folder / "engine.yaml", FOUR)
    training = written(folder / "training.yaml", """format: 1
frames: 6000
inputs: {speed: {value: 2525, amplitude: 1675, period: 1500}, load: {value: 59, amplitude: 43, period: 130}}
faults: [{cylinders: [1, 2, 3, 4], rate: 0.1}]
""")
    return engine, faultline("simulate", engine, training, "--seed", 1000).stdout


def test_the_example_meets_its_rates_on_other_engines():
    scores = evaluate(PLANT, SCENARIO, "--runs", 6)
    assert scores["basis"] == "combustions" and scores["misfires"] > 1000
    assert scores["isolation_rate"] == scores["found"] / scores["misfires"] >= 0.99
    assert scores["false_alarm_rate"] == scores["false_detections"] / scores["healthy_combustions"] <= 0.001
    assert scores["false_alarms"] == 0


@pytest.mark.parametrize("speed", [1000, 4000])
@pytest.mark.parametrize("load", [20, 100])
def test_so_it_does_in_each_corner_of_speed_and_load(tmp_path, speed, load):
    scenario = written(tmp_path / "corner.yaml", f"""format: 1
frames: 400
inputs: {{speed: {speed}, load: {load}}}
faults: [{{cylinders: [1, 2, 3, 4, 5, 6], rate: 0.05}}]
""")
    scores = evaluate(PLANT, scenario, "--runs", 5)
    assert scores["misfires"] > 500
    assert scores["isolation_rate"] >= 0.99 and scores["false_alarm_rate"] <= 0.001


def test_no_healthy_engine_is_taken_for_one_with_a_dead_pair_and_another_wheel(tmp_path):
    scenario = written(tmp_path / "steady.yaml", "format: 1\nframes: 40\ninputs: {speed: 3500, load: 40}\n")
    scores = evaluate(PLANT, scenario, "--runs", 100)
    assert scores["false_alarms"] == 0 and scores["false_alarm_rate"] <= 0.001


def test_learned_weights_beat_a_plain_mean_and_serve_other_engines(four, tmp_path):
    engine, log = four
    plant = tmp_path / "plant.yaml"
    report = json.loads(faultline("learn", "-", "--engine", engine, "-o", plant, "--json", stdin=log).stdout)
    assert report["frames"] == 6000 and len(report["regions"]) > 6
    assert all(region["divergence"] > region["plain_divergence"] > 0 for region in report["regions"])
    assert "4 cylinders, firing 1-3-4-2" in faultline("check", plant).stdout
    assert json.loads(faultline("check", plant, "--json").stdout)["faults"] == [f"cylinder_{i}" for i in (1, 2, 3, 4)]
    scenario = written(tmp_path / "drive.yaml", """format: 1
frames: 1000
inputs: {speed: {value: 2500, amplitude: 1500, period: 900}, load: {value: 60, amplitude: 40, period: 210}}
faults: [{cylinders: [1, 2, 3, 4], rate: 0.05}]
""")
    scores = evaluate(plant, scenario, "--runs", 4)
    assert scores["isolation_rate"] >= 0.99 and scores["false_alarm_rate"] <= 0.001


def test_labels_may_be_numbers_in_any_column_and_bad_ones_are_refused(four, tmp_path):
    engine, log = four
    rows = rows_of(log)[:600]

    def learn(rows, *arguments, status=0):
        return faultline("learn", "-", "--engine", engine, "-o", tmp_path / "plant.yaml", "--json", *arguments,
                         stdin=as_csv(rows), status=status)

    expected = learn(rows).stdout
    for row in rows:
        row["Cut"] = row.pop("fault").replace("cylinder_", "").replace("+", ", ") or "0"
    assert learn(rows, "--labels", "cut").stdout == expected
    assert "--labels" in learn(rows, status=1).stderr
    late = [{**row, "Cut": before["Cut"]} for before, row in zip(rows, rows[2:])]
    assert "do not show in the periods" in learn(late, "--labels", "cut", status=1).stderr
    rows[9]["Cut"] = "5"
    assert "from 1 to 4" in learn(rows, "--labels", "cut", status=1).stderr


def test_an_engine_without_weights_says_how_to_get_them(four, tmp_path):
    engine, log = four
    head = "".join(log.splitlines(keepends=True)[:100])
    assert "--engine" in faultline("check", engine).stderr
    assert "--engine" in faultline("replay", engine, "-", stdin=head, status=1).stderr
    assert "--engine" in faultline("learn", "-", "-o", tmp_path / "plant.yaml", stdin=head, status=1).stderr


def test_a_replay_reports_each_misfire_and_one_alarm_a_cylinder_which_a_restart_keeps(drive, tmp_path):
    rows, results = rows_of(drive), tmp_path / "results.csv"
    with Daemon("--data", tmp_path / "data") as server:
        done = faultline("replay", PLANT, "-", "--json", "--results", results, "--server", server.address, stdin=drive)
    assert len(reported(results) ^ labelled(rows)) <= len(labelled(rows)) / 100
    assert f"{len(reported(results))} misfires in" in done.stderr
    raised = [event for event in objects(done) if event["event"] == "raised"]
    assert [event["fault"] for event in raised] == ["cylinder_3", "cylinder_1", "cylinder_6", "cylinder_5"]
    dead = raised[3]
    onset = min(index for index, name in labelled(rows) if name == "cylinder_5")
    assert (dead["kind"], dead["size"], dead["onset_frame"], dead["frame"]) == ("misfire", 1, onset, onset + 10)
    assert dead["onset_time"] == pytest.approx(float(rows[onset]["time"]), abs=1e-3)
    assert dead["summary"] == "cylinder 5 misfires in 100% of its cycles"
    with Daemon("--data", tmp_path / "data") as server:
        history = objects(faultline("alarms", "--json", "--server", server.address))
    assert history == [{key: value for key, value in event.items() if key != "row"} for event in objects(done)]


def test_lost_rows_are_a_gap_and_times_may_be_coarse_or_absent(drive, tmp_path):
    rows, results = rows_of(drive)[:400], tmp_path / "results.csv"

    def replay(rows):
        faultline("replay", PLANT, "-", "--results", results, stdin=as_csv(rows))
        return reported(results), [int(row["frame"]) for row in table(results)]

    expected = replay(rows)
    assert expected[1] == list(range(400))
    assert replay([{**row, "time": f"{float(row['time']):.2f}"} for row in rows]) == expected
    assert replay([{key: row[key] for key in row if key != "time"} for row in rows]) == expected
    kept = rows[:50] + rows[53:]
    assert replay(kept) == (labelled(kept), [*range(50), *range(53, 400)])
