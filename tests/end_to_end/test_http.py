"""The API and the dashboard's files on the HTTP port, and what guards them."""
import contextlib
import http.client
import json
import re
import resource
import socket

import pytest
from conftest import STEAM, TANK, Daemon, eventually, faultline, objects, simulate

PLANT = {"plant": "steam-generator"}
ACK = {**PLANT, "alarm": 1, "actor": "ana"}


def send(server, method, path, body=None, **headers):
    connection = http.client.HTTPConnection(server.http.removeprefix("http://"), timeout=60)
    connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
    return connection.getresponse()


def post(server, name, request=None, **headers):
    body = json.dumps(request or {}) if isinstance(request, dict | None) else request
    return send(server, "POST", f"/api/v1/{name}", body, **{"Content_Type": "application/json", **headers})


def call(server, name, request=None, **headers):
    with post(server, name, request, **headers) as response:
        assert response.headers["Content-Type"] == "application/json"
        return response.status, json.load(response)


def events(response):
    """Each server-sent event's name and data."""
    assert (response.status, response.headers["Content-Type"]) == (200, "text/event-stream")
    name = "message"
    for line in response:
        if line.startswith(b"event: "):
            name = line[7:].strip().decode()
        elif line.startswith(b"data: "):
            yield name, json.loads(line[6:])


def replay(server, example=STEAM, token=""):
    return objects(faultline("replay", example / "plant.yaml", "-", "--server", server.address, "--json",
                             stdin=simulate(example), token=token))


def history(server):
    return [event["event"] for event in objects(faultline("alarms", "--server", server.address, "--json"))]


def test_the_page_and_all_that_it_names_come_from_the_server_under_a_strict_policy(server):
    with send(server, "GET", "/") as page:
        policy = dict(rule.split(" ", 1) for rule in page.headers["Content-Security-Policy"].split("; "))
        files = re.findall(r'(?:src|href)="([^"]+)"', page.read().decode())
    assert [policy[key] for key in ("default-src", "frame-ancestors", "script-src", "style-src", "connect-src")] == [
        "'none'", "'none'", "'self'", "'self'", "'self'"]
    assert "dashboard.js" in files
    for file in files:
        with send(server, "GET", "/" + file, Range="bytes=99999999-", Accept_Encoding="br") as response:
            assert (response.status, response.headers["X-Content-Type-Options"]) == (200, "nosniff")
            assert response.read().decode()
    assert server.get("/report.js")[0] == 404


def test_calls_and_streams_give_what_grpc_gives(server):
    with post(server, "AlarmService/WatchAlarms") as watch:
        stream = events(watch)
        assert next(stream)[1]["events"] == []
        printed, watched = replay(server), []
        while len(watched) < len(printed):
            watched += next(stream)[1]["events"]
    assert [(int(e["cursor"]), e["type"].lower()) for e in watched] == [(e["cursor"], e["event"]) for e in printed]
    assert call(server, "AlarmService/ListAlarmEvents")[1]["events"] == watched

    plant = call(server, "PlantService/GetPlant", {"name": "steam-generator"})[1]
    assert call(server, "PlantService/UpdatePlant", {"plant": plant}) == (200, plant)
    with post(server, "AnalysisService/Simulate", {"plant": plant, "scenario": {"frames": 3}}) as simulation:
        (_, frames), end = events(simulation)
    assert (frames["frames"]["sequences"], end) == (["0", "1", "2"], ("end", {}))

    with post(server, "MonitorService/WatchResults", PLANT) as watch:
        stream = events(watch)
        logged = [float(line.split(",")[5]) for line in simulate(STEAM).splitlines()[1:]]
        assert next(stream)[1]["trace"]["outputs"][1] == {"low": logged, "high": logged}
        assert call(server, "PlantService/DeletePlant", {"name": "steam-generator"}) == (200, {})
        name, data = list(stream)[-1]
    assert (name, data["error"]["code"]) == ("error", "NOT_FOUND")


@pytest.mark.parametrize("name, body, headers, status, words", [
    ("PlantService/GetPlant", {"name": "absent"}, {}, 404, "there is no plant"),
    ("PlantService/GetPlant", {"nmae": "x"}, {}, 400, "nmae"),
    ("PlantService/GetPlant", b'{"name": "\xff', {}, 400, "not the JSON of a GetPlantRequest"),
    ("PlantService/GetPlant", "[" * 100_000, {}, 400, "not the JSON"),
    ("PlantService/GetPlant", {"name": "x" * (4 << 20)}, {}, 413, "4 MiB"),
    ("PlantService/GetPlant", [b" " * (1 << 20)] * 5, {}, 413, "4 MiB"),
    ("PlantService/GetPlant", {}, {"Content_Type": "text/plain"}, 415, "application/json"),
    ("PlantService/GetPlant", {}, {"Content_Encoding": "gzip"}, 415, "uncompressed"),
    ("PlantService/GetPlant", {}, {"Authorization": "Bearer \xe9"}, 401, "does not hold a token"),
    ("PlantService/Absent", {}, {}, 404, "no such call"),
    ("DiagnosisService/Diagnose", {}, {}, 404, "gRPC alone"),
    ("AdminService/Backup", {}, {}, 404, "gRPC alone"),
    ("AlarmService/WatchAlarms", {"after_cursor": 9}, {}, 400, "past the newest"),
], ids=lambda value: str(value)[:24])
def test_a_wrong_request_is_refused_with_its_reason(server, name, body, headers, status, words):
    answered, answer = call(server, name, body, **headers)
    assert answered == status and words in answer["error"]["message"]
    assert answer["error"].get("oldest_cursor") == ("1" if "Watch" in name else None)
    assert call(server, "PlantService/ListPlants")[0] == 200


def test_tokens_and_roles_are_those_of_grpc(tmp_path):
    def token(*arguments):
        return faultline("token", *arguments, "--tokens", tmp_path / "tokens", program="faultlined").stdout.strip()

    admin = token("add", "root", "--role", "admin")
    viewer = {"Authorization": "Bearer " + token("add", "wall", "--role", "viewer", "--plant", "steam-generator")}
    operator = {"Authorization": "Bearer " + token("add", "shift", "--role", "operator")}
    with Daemon("--tokens", tmp_path / "tokens") as server:
        for example in (STEAM, TANK):
            replay(server, example, admin)
        assert [server.get(path)[0] for path in ("/", "/api/v1/caller")] == [200, 401]
        caller = json.loads(server.get("/api/v1/caller", **viewer)[1])
        assert (caller["token_name"], caller["all_plants"], caller["may"]["handle_alarms"]) == ("wall", False, False)
        assert call(server, "AlarmService/WatchAlarms")[0] == 401
        assert call(server, "PlantService/GetPlant", {"name": "x" * 10_000})[0] == 401
        assert [call(server, "AlarmService/AcknowledgeAlarm", ACK, **who)[0] for who in ({}, viewer)] == [401, 403]
        seen = call(server, "AlarmService/AcknowledgeAlarm", ACK, **operator)[1]
        assert seen["acknowledgement"]["token_name"] == "shift"
        assert eventually(lambda: server.said("call refused"))[0]["peer"] == "http:127.0.0.1"
        states = call(server, "MonitorService/ListPlantStates", **viewer)[1]["plants"]
        assert [state["name"] for state in states] == ["steam-generator"]
        with post(server, "MonitorService/WatchResults", PLANT, **viewer) as watch:
            token("remove", "wall")
            assert list(events(watch))[-1][1]["error"]["code"] == "UNAUTHENTICATED"


def test_another_origin_can_change_nothing(server):
    replay(server)
    for headers in [{"Origin": "http://other.example"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"},
                    {"Origin": server.http + ".other.example"}, {"Sec_Fetch_Site": "cross-site"},
                    {"Origin": server.http, "Sec_Fetch_Site": "same-site"}]:
        assert call(server, "AlarmService/AcknowledgeAlarm", ACK, **headers)[0] == 403, headers
    for method in ("GET", "OPTIONS"):
        with send(server, method, "/api/v1/AlarmService/AcknowledgeAlarm") as response:
            assert response.status == 405 and "Access-Control-Allow-Origin" not in response.headers
    assert history(server) == ["raised", "cleared"]
    call(server, "AlarmService/AcknowledgeAlarm", ACK, Origin=server.http, Sec_Fetch_Site="same-origin")
    assert history(server)[2:] == ["acknowledged"]


def test_an_unexpected_host_gets_nothing_but_probes_and_scrapes():
    with Daemon("--http-host", "Plant.Example") as server:
        for host, status in [("other.example", 403), ("127.0.0.1.other.example:80", 403), ("localhost@x", 403),
                             ("", 403), ("plant.example:7451", 200), ("localhost:1", 200), ("[::1]:7451", 200)]:
            assert server.get("/", Host=host)[0] == status, host
            assert call(server, "PlantService/ListPlants", Host=host)[0] == status
            assert server.get("/metrics", **{"Host": host, "Accept-Language": "en"})[0] == status
            assert [server.get(path, Host=host)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
        assert "--http-host other.example" in server.get("/", Host="other.example")[1]
        proxied = {"Origin": "https://plant.example", "Sec_Fetch_Site": "same-origin"}
        assert call(server, "PlantService/ListPlants", **proxied)[0] == 200
    refusal = faultline("--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--http-host", "http://plant.example/",
                        program="faultlined", status=2)
    assert "is not a host's name" in refusal.stderr


def test_pages_that_never_read_starve_nothing_and_give_their_places_back(server):
    replay(server)
    with contextlib.ExitStack() as pages:
        statuses = [pages.enter_context(post(server, "MonitorService/WatchResults", PLANT)).status for _ in range(260)]
        assert statuses == [200] * 256 + [429] * 4
        assert "--max-http-streams" in call(server, "AlarmService/WatchAlarms")[1]["error"]["message"]
        assert [server.get(path)[0] for path in ("/healthz", "/readyz", "/metrics", "/")] == [200] * 4
        assert [event["event"] for event in replay(server)] == ["raised", "cleared"]
        assert call(server, "AlarmService/AcknowledgeAlarm", ACK)[0] == 200
    eventually(lambda: "\nfaultline_watchers 0" in server.get("/metrics")[1])
    with post(server, "AlarmService/WatchAlarms") as watch:
        assert watch.status == 200


def test_http_works_beside_more_gateways_than_select_can_watch(server):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 2048:
        pytest.skip("this needs 2,048 open files")
    host, port = server.address.split(":")
    with contextlib.ExitStack() as gateways:
        for _ in range(1100):
            gateways.enter_context(socket.create_connection((host, int(port))))
        faultline("plants", "--server", server.address)
        assert server.get("/healthz") == (200, "ok\n")
        assert call(server, "PlantService/ListPlants")[0] == 200


def test_a_server_that_stops_tells_its_open_pages(server):
    replay(server)
    with post(server, "AlarmService/WatchAlarms") as alarms, \
            post(server, "MonitorService/WatchResults", PLANT) as results:
        server.terminate()
        for watch in (alarms, results):
            name, data = list(events(watch))[-1]
            assert (name, data["error"]["code"]) == ("error", "UNAVAILABLE")
    assert server.wait(30) == 0
