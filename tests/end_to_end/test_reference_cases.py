"""Plants and real logs whose answers come from the papers or from a separate implementation."""
import json

import pytest
from conftest import faultline, objects, table


def replay(server, plant, log, *arguments, stdin=None):
    return objects(faultline("replay", plant, log, "--json", "--server", server.address, *arguments, stdin=stdin))


@pytest.fixture(params=["as written", "every detector"])
def plants(request, reference, tmp_path):
    if request.param == "as written":
        return reference / "cases"
    for name in ["heater-board.yaml", "water-loop.yaml"]:
        text = (reference / "cases" / name).read_text()
        assert text.endswith("detectors:\n  glr: {window: 40}\n")
        (tmp_path / name).write_text(text + "  imm: {}\n  fir_bank: {}\n  noise: {}\n  health: {}\n")
    return tmp_path


def heater_board(server, reference, plants, column=1, first_frame=0, added=0.0):
    lines = (reference / "data/tclab/mimo_energy_balance.txt").read_text().splitlines()
    for index in range(1 + first_frame, len(lines)):
        cells = lines[index].split(",")
        cells[column] = repr(float(cells[column]) + added)
        lines[index] = ",".join(cells)
    return replay(server, plants / "heater-board.yaml", "-", stdin="\n".join(lines))


def test_the_imm_gives_the_expected_probabilities(server, reference, tmp_path):
    cases = reference / "cases"
    replay(server, cases / "steam-generator.yaml", cases / "steam-generator.csv", "--results", tmp_path / "out.csv")
    for got, expected in zip(table(tmp_path / "out.csv"), table(cases / "steam-generator.expected.csv"), strict=True):
        for column, value in expected.items():
            assert float(got[column]) == pytest.approx(float(value), abs=1e-8), (got["frame"], column)


def test_the_healthy_heater_board_is_quiet(server, reference, plants):
    assert heater_board(server, reference, plants) == []


def test_a_biased_thermometer_is_named(server, reference, plants):
    events = heater_board(server, reference, plants, column=4, first_frame=350, added=1.5)
    assert 350 <= events[0]["frame"] <= 353
    for event in events:
        assert (event["alarm"], event["fault"]) == (1, "temp2") and event["event"] != "cleared"
        assert 1.3 <= event["size"] <= 1.7


def test_a_weak_heater_is_named(server, reference, plants):
    events = heater_board(server, reference, plants, column=1, first_frame=250, added=60)
    assert 250 <= events[0]["frame"] <= 280
    for event in events:
        assert (event["alarm"], event["fault"]) == (1, "heater1") and event["event"] != "cleared"
        assert -65 <= event["size"] <= -45


def test_a_closed_valve_shows_in_the_flow(server, reference, plants):
    first = replay(server, plants / "water-loop.yaml", reference / "data/skab/valve1/1.csv")[0]
    assert 572 <= first["row"] <= 640
    assert first["frame"] > first["row"]
    assert first["fault"] == "flow" and first["size"] < 0


@pytest.mark.parametrize("name", ["aircraft-engine", "five-state", "flow-network", "flow-network-split", "spring-mass"])
def test_the_other_plants_pass_the_check(reference, name):
    assert objects(faultline("check", reference / "cases" / f"{name}.yaml", "--json"))[0]["name"] == name


def design(server, reference, command, plant, *arguments):
    return objects(faultline(command, reference / "cases" / plant, *arguments, "--json", "--server", server.address))[0]


def test_the_nine_tables_of_the_thesis(server, reference):
    tables = json.loads((reference / "cases" / "thesis-tables.json").read_text())
    assert len(tables) == 9
    for case in tables:
        got = design(server, reference, "analyze", case["plant"], *case["args"].split())["distinguishability"]
        assert got == [pytest.approx(row, abs=1e-6) for row in case["distinguishability"]], case["table"]


def test_the_best_residual_of_the_spring_and_mass(server, reference):
    got = design(server, reference, "residual", "spring-mass.yaml", "f3", "--against", "f1", "--window", 3)
    assert got["fault_to_noise_ratio"] == pytest.approx(2 ** 0.5)
    assert [term["weights"] for term in got["terms"]] == [pytest.approx([sign / 4.5 ** 0.5] * 3) for sign in (0, 1, -1)]


def test_the_placements_on_five_states(server, reference):
    least = design(server, reference, "place", "five-state.yaml", "--window", 5, "--require", "any")
    assert " ".join(least["sensors"]) in ["x1 x3", "x1 x4", "x2 x3", "x2 x4", "x3 x4"] and least["optimal"]
    half = design(server, reference, "place", "five-state.yaml", "--window", 5, "--require", "50%")
    assert half["sensors"] == ["x1", "x3", "x4", "x5"] and half["optimal"]
    assert half["reached_share"] == pytest.approx(0.793, abs=1e-3)


@pytest.mark.parametrize("plant, share, method, count", [
    ("flow-network", "30%", "exact", 4), ("flow-network", "50%", "exact", 6), ("flow-network", "70%", "exact", 10),
    ("flow-network-split", "50%", "exact", 4), ("flow-network-split", "100%", "exact", 10),
    ("flow-network", "50%", "greedy", 6), ("flow-network-split", "50%", "greedy", 4)])
def test_the_placements_on_the_flow_networks(server, reference, plant, share, method, count):
    other = ["--of", reference / "cases" / "flow-network.yaml"] if "split" in plant else []
    got = design(server, reference, "place", f"{plant}.yaml", "--window", 1, "--require", share, "--method", method,
                 *other)
    assert len(got["sensors"]) == got["cost"] == count
    assert got["optimal"] or method == "greedy"
