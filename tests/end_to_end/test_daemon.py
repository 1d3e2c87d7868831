"""faultlined as a process, with the command and with clients made from the protos alone."""
import json
import os
import subprocess
import sys

import grpc
import pytest
from conftest import ROOT, STEAM, faultline, objects, simulate, start


def test_a_watcher_sees_what_a_replay_raises(server):
    at = ["--server", server.address, "--json"]
    with start("watch", *at) as watcher:
        assert "Watching" in watcher.stderr.readline()
        replayed = objects(faultline("replay", STEAM / "plant.yaml", "-", *at, stdin=simulate(STEAM)))
        watched = [json.loads(watcher.stdout.readline()) for _ in replayed]
        watcher.kill()
    for event in replayed:
        del event["row"]
    assert len(replayed) == 2 and watched == replayed == objects(faultline("alarms", *at))
    assert objects(faultline("alarms", "--active", *at)) == []


def test_plants_are_added_listed_and_removed(server):
    at = ["--server", server.address, "--json"]
    faultline("plants", "add", STEAM / "plant.yaml", *at)
    [listed] = objects(faultline("plants", *at))
    assert (listed["name"], listed["revision"]) == ("steam-generator", 1)
    assert objects(faultline("plants", "show", "steam-generator", *at))[0]["faults"] == ["primary_dead", "tube_dead"]
    faultline("plants", "remove", "steam-generator", *at)
    assert 'no plant "steam-generator"' in faultline("plants", "show", "steam-generator", *at, status=1).stderr


def test_a_replay_that_is_refused_leaves_the_server_as_it_was(server, tmp_path):
    at = ["--server", server.address, "--json"]
    log = "".join(simulate(STEAM).splitlines(keepends=True)[:120])
    faultline("replay", STEAM / "plant.yaml", "-", *at, stdin=log)
    changed = tmp_path / "plant.yaml"
    changed.write_text((STEAM / "plant.yaml").read_text().replace("threshold: 0.9", "threshold: 0.95"))
    assert "--update" in faultline("replay", changed, "-", *at, status=1, stdin=log).stderr
    faultline("replay", changed, "-", "--update", *at, status=1, stdin="a,b\n1,2\n")
    faultline("replay", changed, "-", "--update", "--results", tmp_path / "no/out.csv", *at, status=1, stdin=log)
    assert [event["alarm"] for event in objects(faultline("alarms", "--active", *at))] == [1]
    assert objects(faultline("replay", changed, "-", "--update", *at, stdin=log))[0]["revision"] == 2


def test_the_python_gateway_gets_the_alarm(server, stubs, tmp_path):
    faultline("plants", "add", STEAM / "plant.yaml", "--server", server.address)
    (tmp_path / "log.csv").write_text(simulate(STEAM))
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples/python-gateway/gateway.py", server.address, "steam-generator", "log.csv"],
        cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(stubs)}, text=True, timeout=60)
    raised, cleared = printed.splitlines()
    assert raised.startswith("RAISED 100 sensor tube_temp is dead") and cleared.startswith("CLEARED 140")


@pytest.mark.parametrize("arguments, said", [([], "ADDRESS PLANT LOG"), (["boiler", "log.csv"], 'no plant "boiler"')])
def test_the_python_gateway_says_what_is_wrong_in_a_line(server, stubs, arguments, said):
    done = subprocess.run([sys.executable, ROOT / "examples/python-gateway/gateway.py", server.address, *arguments],
                          env={**os.environ, "PYTHONPATH": str(stubs)}, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and said in done.stderr and "Traceback" not in done.stderr


def test_health_and_reflection_are_served(server):
    with grpc.insecure_channel(server.address) as channel:
        # On the wire, an empty request asks about the whole server, and 08 01 is SERVING.
        assert channel.unary_unary("/grpc.health.v1.Health/Check")(b"") == b"\x08\x01"
        # Field 7 of the request is list_services.
        reflect = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
        services = b"".join(reflect(iter([b"\x3a\x00"])))
    for name in ["Plant", "Diagnosis", "Alarm", "Analysis", "Admin"]:
        assert f"faultline.v1.{name}Service".encode() in services


def test_frames_before_open_are_refused(server, stubs):
    from faultline.v1 import diagnosis_pb2 as api, diagnosis_pb2_grpc
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError, match="must open") as error:
        list(diagnosis_pb2_grpc.DiagnosisServiceStub(channel).Diagnose(iter([api.DiagnoseRequest(frames={})])))
    assert error.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_a_request_that_cannot_be_parsed_is_refused(server):
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError, match="cut short") as error:
        list(channel.stream_stream("/faultline.v1.DiagnosisService/Diagnose")(iter([b"\x0a\x10\x0a"])))
    assert error.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_sigterm_ends_the_server_within_two_seconds_with_streams_open(server, tmp_path):
    at = ["--server", server.address]
    (tmp_path / "endless.yaml").write_text("frames: 1e12\n")
    hasty = ["--patience", 0, *at]
    with start("watch", *hasty) as watcher, start("replay", STEAM / "plant.yaml", "-", *hasty) as replay, \
            start("simulate", STEAM / "plant.yaml", tmp_path / "endless.yaml", *at) as unread:
        replay.stdin.write(simulate(STEAM))
        replay.stdin.flush()
        assert "Watching" in watcher.stderr.readline() and "raised" in replay.stdout.readline()
        assert unread.stdout.readline()
        server.terminate()
        assert server.wait(timeout=2) == 0
        for client in (watcher, replay, unread):
            assert "error: " in client.communicate(timeout=30)[1] and client.returncode == 1
