"""The command, with a server of its own inside."""
import pytest
from conftest import ROOT, STEAM, TANK, faultline, objects, simulate, start, table

EVENT_FIELDS = {"event", "plant", "revision", "alarm", "cursor", "frame", "time", "row", "fault", "kind", "channel",
                "onset_frame", "size", "detectors", "candidates"}


def test_a_dead_sensor_is_reported_in_words():
    done = faultline("replay", STEAM / "plant.yaml", "-", stdin=simulate(STEAM))
    raised, cleared = done.stdout.splitlines()
    assert "alarm 1 raised at frame 100 (10 s): sensor tube_temp is dead" in raised
    assert "alarm 1 cleared at frame 140" in cleared
    assert done.stderr == "steam-generator: 200 frames, 1 alarm.\n"


def test_two_faults_are_two_alarms_in_json():
    events = objects(faultline("replay", TANK / "plant.yaml", "-", "--json", stdin=simulate(TANK)))
    assert all(EVENT_FIELDS <= event.keys() for event in events)
    sensor, heater = {event["alarm"]: event for event in events}.values()
    assert (sensor["event"], sensor["channel"], sensor["kind"]) == ("cleared", "water_temp", "bias")
    assert sensor["onset_frame"] == 300
    assert sensor["size"] == pytest.approx(1.5, rel=0.1)
    assert heater["event"] != "cleared" and heater["fault"] == "heater"
    assert heater["size"] == pytest.approx(-3, rel=0.15)
    assert heater["candidates"][0]["faults"][0]["channel"] == "heater"


def test_results_have_a_row_per_log_row(tmp_path):
    lines = simulate(STEAM).splitlines()
    del lines[11:14]
    faultline("replay", STEAM / "plant.yaml", "-", "--results", tmp_path / "out.csv", stdin="\n".join(lines))
    rows = table(tmp_path / "out.csv")
    assert len(rows) == 197
    assert (rows[10]["frame"], rows[10]["row"], rows[10]["alarm"], rows[10]["fault"]) == ("13", "10", "0", "")
    faulty = rows[117]
    assert (faulty["frame"], faulty["alarm"], faulty["fault"]) == ("120", "1", "tube_dead")
    assert faulty["imm.threshold"] == "0.9"
    assert float(faulty["imm.p.tube_dead"]) > 0.99
    # The plant is at rest, whatever the dead sensor says.
    assert float(faulty["estimate.tube_temp"]) == pytest.approx(0.728, abs=0.02)
    assert float(faulty["state.tube"]) == float(faulty["estimate.tube_temp"])
    assert {"residual.tube_temp", "state_sd.tube", "imm.statistic", "time"} <= faulty.keys()


def test_an_alarm_is_printed_while_the_pipe_is_still_open():
    with start("replay", STEAM / "plant.yaml", "-") as replay:
        replay.stdin.write("".join(simulate(STEAM).splitlines(keepends=True)[:103]))
        replay.stdin.flush()
        assert "raised" in replay.stdout.readline()


def test_the_seed_decides_the_log():
    assert simulate(STEAM, "--seed", 5) == simulate(STEAM, "--seed", 5) != simulate(STEAM, "--seed", 6)


@pytest.mark.parametrize("old, new, words", [
    ("[0.26252, 0.14042, -90.52]]", "]", ["plant.yaml:11: model.B: is 2 x 3, but must be 3 x 3", "a row per state"]),
    ("noise_ar:", "noise_arr:", ["plant.yaml:15: model.noise_arr: is an unknown key", 'Did you mean "noise_ar"?']),
    ("sensor: tube_temp", "sensor: tube", ["plant.yaml:20: faults[1].sensor:", "Use one of: primary_temp, tube_temp"]),
])
def test_a_wrong_plant_file_names_the_line_and_the_fix(tmp_path, old, new, words):
    plant = tmp_path / "plant.yaml"
    plant.write_text((STEAM / "plant.yaml").read_text().replace(old, new))
    for arguments in (["check", plant], ["replay", plant, "-"], ["simulate", plant, STEAM / "scenario.yaml"]):
        done = faultline(*arguments, status=1, stdin="")
        assert done.stdout == "" and all(word in done.stderr for word in words), done.stderr


def test_a_wrong_scenario_names_its_own_file(tmp_path):
    (tmp_path / "scenario.yaml").write_text("frames: 9\nfaults:\n  - {fault: nope}\n")
    done = faultline("simulate", STEAM / "plant.yaml", tmp_path / "scenario.yaml", status=1)
    assert "scenario.yaml:3: faults[0].fault: " in done.stderr


def test_a_missing_column_names_the_fix():
    log = simulate(STEAM).replace("tube_temp", "tube_tmp")
    done = faultline("replay", STEAM / "plant.yaml", "-", status=1, stdin=log)
    assert 'no column "tube_temp"' in done.stderr and '{name: tube_temp, column: "tube_tmp"}' in done.stderr


def test_results_never_overwrite_the_log_and_a_full_disk_is_an_error(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(simulate(STEAM))
    assert "overwrite" in faultline("replay", STEAM / "plant.yaml", log, "--results", log, status=1).stderr
    assert log.read_text() == simulate(STEAM)
    assert "No space left" in faultline("replay", STEAM / "plant.yaml", log, "--results", "/dev/full", status=1).stderr


@pytest.mark.parametrize("arguments", [[], ["nonsense"], ["replay", "only-one"], ["replay", "a", "b", "--rate", "0"]])
def test_wrong_usage_exits_with_2(arguments):
    assert faultline(*arguments, status=2).stderr


@pytest.mark.parametrize("arguments, said", [
    ("repaly a b", 'faultline has no command "repaly". Did you mean "replay"?'),
    ("help replay", 'faultline has no command "help". Did you mean "--help"?'),
    ("plants remov a", 'faultline plants has no command "remov". Did you mean "remove"?'),
    ("replay a b --reprot c", 'faultline replay has no flag "--reprot". Did you mean "--report"?'),
    ("learn a --ouput=b", 'faultline learn has no flag "--ouput". Did you mean "--output"?'),
    ("check a b", "The following argument was not expected: b"),
])
def test_an_unknown_command_or_flag_is_named(arguments, said):
    assert faultline(*arguments.split(), status=2).stderr.splitlines()[0] == said


def test_help_leaves_out_the_parsers_jargon():
    for usage in faultline("learn", "--help"), faultline("token", "add", "--help", program="faultlined"):
        assert "FILE" in usage.stdout and "TEXT" not in usage.stdout and "Excludes" not in usage.stdout


def test_each_kind_of_sensor_fault_is_told_in_events_and_results(tmp_path):
    (tmp_path / "plant.yaml").write_text((TANK / "plant.yaml").read_text())
    (tmp_path / "scenario.yaml").write_text("""
frames: 1300
faults:
  - {sensor: jacket_temp, noise: 2, from: 100, to: 499}
  - {sensor: water_temp, stuck_at: 55, from: 600, to: 799}
  - {sensor: outlet_temp, missing: true, from: 900, to: 999}
  - {sensor: outlet_temp, size: 7, from: 1100, to: 1100}
""")
    done = faultline("replay", TANK / "plant.yaml", "-", "--json", "--results", tmp_path / "out.csv",
                     stdin=simulate(tmp_path))
    assert "outlet_temp: 1 lone spike set aside, the first just before row 1101" in done.stderr
    noise, stuck, missing = last = {event["alarm"]: event for event in objects(done)}.values()
    assert [(event["event"], event["fault"], event["kind"], event["channel"]) for event in last] == [
        ("cleared", None, "noise", "jacket_temp"), ("cleared", None, "stuck", "water_temp"),
        ("cleared", None, "missing", "outlet_temp")]
    assert (noise["size"], noise["unit"]) == (pytest.approx(4, rel=0.25), "(degC)^2")
    assert stuck["summary"] == "sensor water_temp is stuck at 55 degC"
    assert (missing["onset_frame"], missing["size"]) == (900, None)

    rows = table(tmp_path / "out.csv")
    assert (rows[700]["alarm"], rows[700]["fault"], rows[700]["kind"], rows[700]["channel"]) == (
        "1", "", "stuck", "water_temp")
    assert float(rows[700]["estimate.water_temp"]) == pytest.approx(60, abs=0.5)
    assert float(rows[700]["residual.water_temp"]) == pytest.approx(-5, abs=0.5)
    assert float(rows[450]["noise.added.jacket_temp"]) == pytest.approx(4, rel=0.25)
    assert float(rows[1101]["health.spike.outlet_temp"]) == pytest.approx(7, abs=0.5)
    assert {"fir_bank.residual.water_temp.jacket", "fir_bank.statistic.water_temp.jacket", "fir_bank.threshold",
            "noise.statistic", "health.statistic"} <= rows[0].keys()


def test_check_says_which_sensors_the_fir_bank_cannot_tell_apart():
    warnings = faultline("check", ROOT / "examples" / "aircraft-engine" / "plant.yaml").stderr
    assert 'plant.yaml:6: outputs[1]: fir_bank cannot tell a lasting fault of "y2" from one of "y1"' in warnings
