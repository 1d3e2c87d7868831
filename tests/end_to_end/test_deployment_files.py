"""Keeps the files of deploy/ in step with the server. scripts/check-deploy runs them."""
import re
import shutil
import subprocess

import pytest
from conftest import ROOT, TANK, faultline, simulate
from prometheus_client.parser import text_string_to_metric_families

DEPLOY = ROOT / "deploy"


def assert_has_flags(usage, name, lines):
    flag = re.compile(r"--[a-z-]+")
    given = set(flag.findall(" ".join(re.findall(lines, (DEPLOY / name).read_text()))))
    assert given and given <= set(flag.findall(usage.stdout))


def test_alert_rules_use_the_servers_metrics_and_labels(server):
    faultline("replay", TANK / "plant.yaml", "-", "--server", server.address, stdin=simulate(TANK))
    samples = [sample for family in text_string_to_metric_families(server.get("/metrics")[1])
               for sample in family.samples]
    rules = (DEPLOY / "prometheus/alerts.yaml").read_text()
    used = re.findall(r'(faultline_\w+)(?:\{(\w+)=~?"(.*?)"\})?', rules)
    assert len(used) > 10
    for name, label, values in used:
        series = [sample.labels for sample in samples if sample.name == name]
        assert series, name
        # A status code has no series until a call has ended with it.
        if label == "code":
            assert label in series[0]
        elif label:
            assert set(values.split("|")) <= {labels[label] for labels in series}


@pytest.mark.parametrize("name, lines", [
    ("compose/single.yaml", r"command: \[--.*"),
    ("compose/cluster.yaml", r"command: \[--.*"),
    ("container/faultline-entry", r"listen=.*"),
    ("kubernetes/deployment.yaml", r"- --.*"),
    ("systemd/faultlined.conf", r"FAULTLINED_\w+=.*"),
])
def test_the_server_has_the_flags_that_it_is_given(name, lines):
    assert_has_flags(faultline("--help", program="faultlined"), name, lines)


@pytest.mark.parametrize("name, lines", [
    ("systemd/faultline-gateway@.service", r"ExecStart=.*"),
    ("systemd/gateway.conf", r"FAULTLINE_GATEWAY_OPTIONS=.*"),
])
def test_the_gateway_has_the_flags_that_it_is_given(name, lines):
    assert_has_flags(faultline("gateway", "--help"), name, lines)


def test_the_cluster_sets_the_variables_that_haproxy_needs():
    needed = set(re.findall(r'\$\{?(FAULTLINE_\w+)[}"]', (DEPLOY / "haproxy.cfg").read_text()))
    assert needed == set(re.findall(r"(FAULTLINE_\w+):", (DEPLOY / "compose/cluster.yaml").read_text())) - {
        "FAULTLINE_DATABASE"}


def test_every_alert_has_a_test():
    alerts = set(re.findall(r"alert: (\w+)", (DEPLOY / "prometheus/alerts.yaml").read_text()))
    assert alerts == set(re.findall(r'alertname[=:] ?"?(\w+)', (DEPLOY / "prometheus/alerts_test.yaml").read_text()))


@pytest.mark.parametrize("arguments, database, passed", [
    ("--insecure", "", "--listen 0.0.0.0:7450 --http 0.0.0.0:7451 --data /var/lib/faultline --insecure"),
    ("", "postgresql:///a", "--listen 0.0.0.0:7450 --http 0.0.0.0:7451"),
    ("--database=postgresql:///a --http off", "", "--listen 0.0.0.0:7450 --database=postgresql:///a --http off"),
    ("--listen=[::]:1 --data a --http-host b", "", "--http 0.0.0.0:7451 --listen=[::]:1 --data a --http-host b"),
    ("faultlined token list", "", "token list"),
])
def test_the_images_entry_point_adds_only_the_flags_that_are_left_out(tmp_path, arguments, database, passed):
    (tmp_path / "faultlined").symlink_to(shutil.which("echo"))
    output = subprocess.check_output([DEPLOY / "container/faultline-entry", *arguments.split()], text=True,
                                     env={"PATH": f"{tmp_path}:/usr/bin:/bin", "FAULTLINE_DATABASE": database})
    assert output == passed + "\n"
