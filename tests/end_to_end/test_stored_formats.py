"""Stores as earlier versions left them must open whole. To cut one: python3 test_stored_formats.py FOLDER"""
import json
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import grpc
import pytest
from conftest import ROOT, Daemon, faultline, objects

CUT_AT = 400


def stream(server, start, end):
    """Sensor c is 12 high in frames 100 to 199, and a is 8 high in frames 300 to 499."""
    from faultline.v1 import diagnosis_pb2 as api, diagnosis_pb2_grpc
    frames = api.FrameBatch(sequences=range(start, end), inputs=[0] * (end - start))
    for k in range(start, end):
        noise = [1.2 * math.sin(k * k * (i + 1.37) + i) for i in range(3)]
        frames.outputs.extend([noise[0] + 8 * (300 <= k < 500), noise[1], noise[2] + 12 * (100 <= k < 200)])
    requests = [api.DiagnoseRequest(open=api.OpenRun(plant="stored", run_id="kept")),
                api.DiagnoseRequest(frames=frames)]
    with grpc.insecure_channel(server.address) as channel:
        return list(diagnosis_pb2_grpc.DiagnosisServiceStub(channel).Diagnose(iter(requests)))


def cut(folder, work):
    subprocess.run([ROOT / "examples/python-gateway/make-stubs", work], check=True)
    sys.path.insert(0, str(work))
    (work / "first.yaml").write_text((folder / "plant.yaml").read_text().replace("R: 1", "R: 2"))
    with Daemon("--data", work / "store") as server:
        at = ["--server", server.address]
        for plant in (work / "first.yaml", folder / "plant.yaml"):
            faultline("plants", "add", plant, *at)
        stream(server, 0, CUT_AT)
        faultline("ack", "stored", 2, "--by", "operator", "--comment", "seen", *at)
        faultline("shelve", "stored", 2, "--for", "30d", "--by", "operator", "--comment", "under repair", *at)
        (folder / "history.jsonl").write_text(faultline("alarms", "--json", *at).stdout)
        server.terminate()
        server.wait()
    shutil.copy(work / "store/faultline.db", folder)


@pytest.mark.parametrize("folder", sorted(Path(__file__).with_name("stores").iterdir()), ids=lambda path: path.name)
def test_a_stored_run_goes_on(folder, tmp_path, stubs):
    shutil.copy(folder / "faultline.db", tmp_path)
    recorded = [json.loads(line) for line in (folder / "history.jsonl").read_text().splitlines()]
    # The grace keeps the shelf from expiring.
    with Daemon("--data", tmp_path, "--grace", 3600) as server:
        at = ["--server", server.address, "--json"]
        [plant] = objects(faultline("plants", "add", folder / "plant.yaml", *at))
        assert (plant["revision"], plant["frames"], plant["problem"]) == (2, CUT_AT, None)
        history = objects(faultline("alarms", *at))
        assert len(history) == len(recorded) and all(old.items() <= new.items() for old, new in zip(recorded, history))
        standing = objects(faultline("alarms", "--unacknowledged", "--shelved", *at))
        assert [(event["fault"], event["state"], event["severity"]) for event in standing] == [
            ("a_bias", "shelved", "high"), ("c_high", "cleared_unacknowledged", "medium")]

        opening, *responses = stream(server, CUT_AT, 600)
        assert opening.opened.resumed and opening.durable_through == CUT_AT - 1
        events = [event for response in responses for event in response.events]
        assert {(event.alarm, event.candidates[0].faults[0].onset_frame) for event in events} == {(2, 300)}
        assert events[-1].type == events[-1].CLEARED and 505 <= events[-1].frame <= 530
        assert events[-1].acknowledgement.comment == "seen"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cut(Path(sys.argv[1]), Path(scratch))
