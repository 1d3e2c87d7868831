"""faultline evaluate, and the scenarios that it plays."""
import os
import pty
import subprocess

import pytest
from conftest import BIN, ROOT, TANK, evaluate, faultline, objects, table, written

DEAD_SENSORS = ROOT / "examples" / "steam-dead-sensors"


def test_the_exact_imm_is_right_in_strongly_coloured_noise():
    scores = evaluate(DEAD_SENSORS / "plant.yaml", DEAD_SENSORS / "scenario.yaml", "--runs", 60)
    assert (scores["basis"], scores["frames"], scores["injected"]) == ("modes", 12000, 120)
    assert scores["cdid"] >= 0.995
    assert scores["fa"] <= 0.001
    assert scores["confusion"]["tube_dead"] == {"tube_dead": 60}


# Percent of frames, from a separate NumPy implementation, with about three standard errors of 60 runs.
@pytest.mark.parametrize("coefficient, noise, cdid, fa", [
    (0.6, "ignore", (99.8, 0.2), (0.03, 0.1)),
    (0.6, "difference", (93.5, 0.9), (0.1, 0.1)),
    (0.9, "ignore", (90.5, 2.2), (5.8, 1.7)),
    (0.9, "difference", (8.7, 1.2), (19.6, 2.3)),
])
def test_the_other_forms_do_as_badly_as_they_should(tmp_path, coefficient, noise, cdid, fa):
    text = (DEAD_SENSORS / "plant.yaml").read_text()
    text = text.replace("[0.9]", f"[{coefficient}]").replace("noise: exact", f"noise: {noise}")
    scores = evaluate(written(tmp_path / "plant.yaml", text), DEAD_SENSORS / "scenario.yaml", "--runs", 60)
    assert 100 * scores["cdid"] == pytest.approx(cdid[0], abs=cdid[1])
    assert 100 * scores["fa"] == pytest.approx(fa[0], abs=fa[1])


@pytest.mark.parametrize("name, fault", [("steam-dead-actuators", "hot_leg_dead"),
                                         ("steam-weak-sensors", "primary_weak")])
def test_the_papers_other_cases_find_their_first_fault(name, fault):
    example = ROOT / "examples" / name
    scores = evaluate(example / "plant.yaml", example / "scenario.yaml")
    assert (scores["runs"], scores["basis"], scores["faults"][0]["fault"]) == (100, "modes", fault)
    assert scores["faults"][0]["detection_rate"] > 0.5
    assert sum(scores[share] for share in ("cdid", "fa", "ifid", "mfd", "undecided")) == pytest.approx(1)


def test_a_run_is_the_log_of_its_seed(tmp_path):
    scenario = written(tmp_path / "s.yaml", "frames: 600\nfaults: [{sensor: water_temp, size: 1, from: 99, ramp: 400}]")
    delays = []
    for seed in (5, 6):
        log = faultline("simulate", TANK / "plant.yaml", scenario, "--seed", seed).stdout
        delays.append(objects(faultline("replay", TANK / "plant.yaml", "-", "--json", stdin=log))[0]["frame"] - 99)
    scores = evaluate(TANK / "plant.yaml", scenario, "--runs", 2, "--seed", 5)
    assert (scores["basis"], scores["median_delay"], scores["max_delay"]) == ("alarms", sum(delays) / 2, max(delays))


def test_a_share_of_nothing_is_null(tmp_path):
    scores = evaluate(TANK / "plant.yaml", written(tmp_path / "s.yaml", "frames: 50"), "--runs", 1)
    assert [scores[key] for key in ("detection_rate", "isolation_rate", "median_delay")] == [None] * 3
    assert (scores["false_alarm_rate"], scores["cdid"], scores["confusion"]) == (0, 1, {})
    always = written(tmp_path / "s.yaml", "frames: 50\nfaults: [{sensor: water_temp, stuck_at: 0}]")
    assert evaluate(TANK / "plant.yaml", always, "--runs", 1)["false_alarm_rate"] is None


def test_progress_is_only_for_a_terminal():
    arguments = ["evaluate", DEAD_SENSORS / "plant.yaml", DEAD_SENSORS / "scenario.yaml"]
    done = faultline(*arguments)
    assert done.stderr == ""
    assert "100 runs, 20000 frames" in done.stdout and "correct (CDID)" in done.stdout
    screen, terminal = pty.openpty()
    shown = subprocess.run([BIN / "faultline", *arguments], stdout=subprocess.PIPE, stderr=terminal, text=True)
    assert b"0 of 100 runs" in os.read(screen, 4096)
    assert shown.stdout == done.stdout
    os.close(screen)
    os.close(terminal)


def test_errors_give_the_file_and_line(tmp_path):
    scenario = written(tmp_path / "s.yaml", "frames: 50\nfaults:\n  - {actuator: heater, stuck: true}")
    assert "s.yaml:3: faults[0].stuck: " in faultline("evaluate", TANK / "plant.yaml", scenario, status=1).stderr
    plant = written(tmp_path / "p.yaml", "detectors: {imm: {noise: pink}}\n" + (TANK / "plant.yaml").read_text())
    assert "p.yaml:1: detectors.imm.noise: " in faultline("evaluate", plant, TANK / "scenario.yaml", status=1).stderr
    assert "--runs" in faultline("evaluate", plant, scenario, "--runs", 0, status=2).stderr


def test_missing_values_are_written_as_replay_reads_them(tmp_path):
    scenario = written(tmp_path / "s.yaml", """
        frames: 6
        faults:
          - {sensor: outlet_temp, missing: true, every: 3, lasting: 1}
          - {sensor: jacket_temp, missing: true}
          - {actuator: heater, missing: true, from: 4}""")
    rows = objects(faultline("simulate", TANK / "plant.yaml", scenario, "--json"))
    assert [row["outlet_temp"] is None for row in rows] == [True, False, False] * 2
    assert [row["heater"] for row in rows] == [12] * 4 + [None] * 2
    log = faultline("simulate", TANK / "plant.yaml", scenario).stdout
    faultline("replay", TANK / "plant.yaml", "-", "--results", tmp_path / "out.csv", stdin=log)
    results = table(tmp_path / "out.csv")
    assert [row["residual.outlet_temp"] == "" for row in results] == [True, False, False] * 2
    assert {row["residual.jacket_temp"] for row in results} == {""}
