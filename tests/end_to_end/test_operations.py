"""What operators and their tools see of a running server."""
import re
import time
from pathlib import Path

import grpc
import pytest
from conftest import BIN, STEAM, Daemon, eventually, faultline, objects, simulate, start
from prometheus_client.parser import text_string_to_metric_families

NAME = "steam-generator"


def metrics(server):
    return {(sample.name, *sample.labels.values()): sample.value
            for family in text_string_to_metric_families(server.get("/metrics")[1]) for sample in family.samples}


def test_an_operator_lists_shelves_and_acknowledges(server):
    at = ["--server", server.address]
    log = "".join(simulate(STEAM).splitlines(keepends=True)[:120])
    for _ in range(2):
        faultline("replay", STEAM / "plant.yaml", "-", *at, stdin=log)

    def listed(flag):
        return [(event["alarm"], event["state"]) for event in objects(faultline("alarms", flag, "--json", *at))]
    assert listed("--unacknowledged") == [(1, "cleared_unacknowledged"), (2, "unacknowledged")]
    assert "with its unit" in faultline("shelve", NAME, 2, "--for", "30", "--comment", "x", *at, status=2).stderr
    shelved = faultline("shelve", NAME, 2, "--for", "1h30m", "--by", "bo", "--comment", "under repair", *at).stdout
    assert re.match(rf"{NAME}: alarm 2 \(medium\) is open, shelved until .* UTC by bo \(under repair\): ", shelved)
    assert (listed("--active"), listed("--shelved")) == ([], [(2, "shelved")])
    assert "1 open alarm on the shelf" in faultline("alarms", "--active", *at).stderr
    faultline("unshelve", NAME, 2, *at)
    faultline("ack", NAME, *at, status=2)
    faultline("ack", NAME, "--all", "--by", "ana", "--comment", '"; DROP TABLE alarms; --', *at)
    assert (listed("--unacknowledged"), listed("--active")) == ([], [(2, "acknowledged")])
    assert 'by ana ("; DROP TABLE alarms; --)' in faultline("alarms", *at).stdout.splitlines()[-1]


def test_metrics_and_the_log_count_what_happened_and_keep_names_as_text(server, tmp_path):
    name = 'a "b" \\ {c}'
    (tmp_path / "plant.yaml").write_text((STEAM / "plant.yaml").read_text().replace(f"name: {NAME}", f"name: '{name}'"))
    faultline("replay", tmp_path / "plant.yaml", "-", "--server", server.address, stdin=simulate(STEAM))
    found = metrics(server)
    assert all(key[0].startswith("faultline_") for key in found)
    assert (found["faultline_frames_total", name], found["faultline_open_alarms", name]) == (200, 0)
    assert found["faultline_alarm_events_total", "raised"] == found["faultline_calls_total", "OK", "Diagnose"] == 1
    assert eventually(lambda: server.said("alarm raised"))[0]["plant"] == name
    assert [server.get(path)[0] for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]


@pytest.mark.skipif(BIN.parent.name == "address", reason="ASan holds on to freed memory, and is too slow for this")
def test_a_watcher_that_never_reads_holds_little_and_is_told_once_it_is_too_far_behind(stubs, tmp_path):
    from faultline.v1 import alarm_pb2, alarm_pb2_grpc
    (tmp_path / "plant.yaml").write_text(f"""
        name: {"p" * 200}
        sample_time: 1
        outputs: [y]
        model: {{A: 0, C: 1, Q: 0.01, R: 1}}
        faults: [{{name: {"f" * 200}, sensor: y, size: 50}}]
        detectors: {{imm: }}""")
    # An event on every frame: some 50 MB of them.
    log = "y\n" + "0\n50\n" * 30000

    def resident(server):
        return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) << 10

    def ingest(server):
        with open("/dev/null", "w") as sink, start("replay", tmp_path / "plant.yaml", "-", "--server", server.address,
                                                   stdout=sink) as replay:
            replay.communicate(log)
        assert replay.returncode == 0
        return resident(server)

    with Daemon("--data", tmp_path / "store", "--keep-events", 5000) as server, \
            grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0)]) as channel:
        ingest(server)
        alone = ingest(server)
        alarms = alarm_pb2_grpc.AlarmServiceStub(channel)
        watches = [alarms.WatchAlarms(alarm_pb2.WatchAlarmsRequest()) for _ in range(20)]
        eventually(lambda: metrics(server)["faultline_watchers", ] == 20)
        assert ingest(server) - alone < 40 << 20
        newest = metrics(server)["faultline_newest_cursor", ]
        assert newest > 170000
        cursors = []
        try:
            for response in watches[0]:
                cursors += [event.cursor for event in response.events]
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.OUT_OF_RANGE
            assert int(dict(error.trailing_metadata())["faultline-oldest-cursor"]) > cursors[-1] + 1
        assert cursors == list(range(cursors[0], cursors[-1] + 1)) and cursors[-1] < newest - 5000


def test_an_idle_gateway_that_pings_every_ten_seconds_stays_connected(server, stubs):
    from faultline.v1 import diagnosis_pb2 as api, diagnosis_pb2_grpc
    faultline("plants", "add", STEAM / "plant.yaml", "--server", server.address)

    def requests():
        yield api.DiagnoseRequest(open=api.OpenRun(plant=NAME, run_id="idle"))
        # By default a gRPC server cuts a client off at its fourth ping.
        time.sleep(43)
        yield api.DiagnoseRequest(frames=api.FrameBatch(sequences=[0], inputs=[0] * 3, outputs=[0] * 3))

    pings = [("grpc.keepalive_time_ms", 10000), ("grpc.keepalive_permit_without_calls", 1),
             ("grpc.http2.max_pings_without_data", 0)]
    with grpc.insecure_channel(server.address, pings) as channel:
        responses = diagnosis_pb2_grpc.DiagnosisServiceStub(channel).Diagnose(requests())
        assert [response.next_sequence for response in responses] == [0, 1]
