"""What --report writes. The dashboard's own tests draw it in a browser."""
import base64
import hashlib
import json
from html.parser import HTMLParser

import pytest
from conftest import TANK, faultline, objects, simulate, table

PLANT = TANK / "plant.yaml"


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements = []
        self.feed(path.read_text(encoding="utf-8"))
        self.whole = json.loads(self.text("script", id="report-data"))
        self.data = self.whole["data"]

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, "text": "", **dict(attributes)})

    def handle_endtag(self, tag):
        self.elements.append({"tag": "/" + tag, "text": ""})

    def handle_data(self, data):
        if self.elements:
            self.elements[-1]["text"] += data

    def text(self, tag, id=None):
        [text] = [element["text"] for element in self.elements if (element["tag"], element.get("id")) == (tag, id)]
        return text


def test_a_report_stands_alone_and_users_text_stays_text(tmp_path):
    name = "</title></script><!--<img src=x onerror=alert(1)>&amp;"
    plant = tmp_path / "plant.yaml"
    plant.write_text(PLANT.read_text().replace("name: heated-tank", f"name: '{name}'"))
    log = tmp_path / "<b>\udcff.csv"
    log.write_text(simulate(TANK))
    faultline("replay", plant, log, "--report", tmp_path / "out.html")
    report = Report(tmp_path / "out.html")
    assert report.whole["title"] == report.data["events"][0]["plant"] == name
    assert report.text("title").startswith(name) and report.data["log"] == "<b>\ufffd.csv"
    assert not any(element["tag"] == "img" or "src" in element or element.get("href", "data:,") != "data:,"
                   for element in report.elements)
    [policy] = [element["content"] for element in report.elements if "http-equiv" in element]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules["default-src"] == "'none'"
    for tag in ("script", "style"):
        digest = base64.b64encode(hashlib.sha256(report.text(tag).encode()).digest()).decode()
        assert rules[f"{tag}-src"] == f"'sha256-{digest}'"


def test_a_long_log_is_thinned_with_its_extremes_and_its_alarm_kept(tmp_path):
    (tmp_path / "scenario.yaml").write_text("""
        frames: 30000
        faults:
          - {sensor: water_temp, size: 1.5, from: 3000, to: 3200}
          - {sensor: jacket_temp, size: 40, from: 17777, to: 17777}""")
    lines = faultline("simulate", PLANT, tmp_path / "scenario.yaml").stdout.splitlines(keepends=True)
    (tmp_path / "log.csv").write_text("".join(lines[:501] + lines[521:]))
    printed = objects(faultline("replay", PLANT, tmp_path / "log.csv", "--json", "--results", tmp_path / "out.csv",
                                "--report", tmp_path / "out.html"))
    data = Report(tmp_path / "out.html").data
    assert (data["frames"], data["rows"], data["alarms"]) == (30000, 29980, 1)
    assert [int(data["events"][i]["frame"]) for i in (0, -1)] == [printed[i]["frame"] for i in (0, -1)]
    assert any("lone spike" in warning for warning in data["warnings"])

    rows = {int(result["frame"]): {**logged, **result}
            for logged, result in zip(table(tmp_path / "log.csv"), table(tmp_path / "out.csv"))}
    trace = data["trace"]
    spans = [(int(first), int(last)) for first, last in zip(trace["first_frames"], trace["last_frames"])]
    points = [[rows[frame] for frame in range(first, last + 1) if frame in rows] for first, last in spans]
    assert len(points) <= 4000 and sum(map(len, points)) == len(rows) and max(map(len, points)) <= 30
    assert all((frame, frame) in spans for frame in range(2900, 3100))
    detector = data["layout"]["detectors"][0]
    for envelope, column in [(trace["inputs"][0], "heater"), (trace["outputs"][0], "jacket_temp"),
                             (trace["estimates"][1], "estimate.water_temp"),
                             (trace["residuals"][2], "residual.outlet_temp"),
                             (trace["statistics"][0], f"{detector}.statistic"),
                             (trace["thresholds"][0], f"{detector}.threshold")]:
        values = [[float(row[column]) for row in point] for point in points]
        assert envelope == {"low": list(map(min, values)), "high": list(map(max, values))}, column


def test_the_design_reports_hold_what_the_commands_print(tmp_path):
    out = tmp_path / "out.html"
    [printed] = objects(faultline("analyze", PLANT, "--window", 8, "--json", "--report", out))
    report = Report(out)
    assert (report.whole["kind"], report.data["request"]["window"]["frames"]) == ("analyze", 8)
    assert [row["values"] for row in report.data["analysis"]["table"]["rows"]] == printed["distinguishability"]
    [printed] = objects(faultline("place", PLANT, "--window", 8, "--require", "40%", "--json", "--report", out))
    report = Report(out)
    assert (report.whole["kind"], report.data["placement"]["choice"]["sensors"]) == ("place", printed["sensors"])
    assert [path.name for path in tmp_path.iterdir()] == ["out.html"]


@pytest.mark.parametrize("name, words", [
    ("log.csv", "would overwrite"), ("link", "would overwrite"), ("out.csv", "would overwrite"),
    ("absent/out.html", "cannot be written"), (".", "is a folder")])
def test_a_wrong_path_is_refused_before_any_work(tmp_path, name, words):
    log = simulate(TANK)
    (tmp_path / "log.csv").write_text(log)
    (tmp_path / "link").symlink_to("log.csv")
    done = faultline("replay", PLANT, tmp_path / "log.csv", "--results", tmp_path / "out.csv",
                     "--report", tmp_path / name, status=1)
    assert words in done.stderr and not done.stdout
    assert (tmp_path / "log.csv").read_text() == log and not (tmp_path / "out.csv").exists()


def test_a_command_that_fails_leaves_the_earlier_report(tmp_path):
    (tmp_path / "out.html").write_text("earlier")
    faultline("analyze", PLANT, "--with", "absent", "--report", tmp_path / "out.html", status=1)
    assert (tmp_path / "out.html").read_text() == "earlier"
