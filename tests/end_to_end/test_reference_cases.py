"""Plants and real logs whose answers come from the papers or from a separate implementation."""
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
