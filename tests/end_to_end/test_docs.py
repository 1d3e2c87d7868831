"""The manual's links lead somewhere, and its tutorial runs as it is written."""
import contextlib
import os
import re
import signal
import subprocess

import pytest
from conftest import BIN, ROOT
from postgres import fixed_address

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))
    broken = []
    for link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert links and broken == []


def test_every_page_that_a_tracked_file_names_exists():
    if not (ROOT / ".git").exists():
        pytest.skip("this is no Git checkout")
    found = subprocess.run(["git", "-c", f"safe.directory={ROOT}", "grep", "-IoE", r"docs/[a-z0-9_-]+\.md"],
                           cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [line for line in found if not (ROOT / line.rpartition(":")[2]).exists()] == []


def alarm_lines(text):
    """With sizes rounded, as their last digits may differ between instruction sets."""
    return [re.sub(r"\d+\.\d+", lambda size: f"{float(size[0]):.1f}", line)
            for line in text.splitlines() if line.startswith("tank: alarm ")]


def test_the_tutorial_gives_the_alarms_that_it_shows(tmp_path):
    blocks = FENCE.findall((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"))
    script = "".join(text for language, text in blocks if language == "sh")
    shown = alarm_lines("".join(text for language, text in blocks if language == "text"))
    for address in set(re.findall(r"127\.0\.0\.1:\d+", script)):
        script = script.replace(address, fixed_address())
    # The tutorial starts from the root of a built clone.
    (tmp_path / "build").mkdir()
    (tmp_path / "build" / "bin").symlink_to(BIN.resolve())
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    with subprocess.Popen(["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, stdout=subprocess.PIPE, text=True,
                          env={"PATH": os.defpath, "TMPDIR": str(tmp_path)}, start_new_session=True) as shell:
        try:
            printed = alarm_lines(shell.communicate(timeout=120)[0])
        finally:
            # A step that fails would leave the server running.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)

    assert shell.returncode == 0
    events = [line for line in shown if " is open, " not in line]
    assert "raised" in events[0] and "sensor water_temp reads 1.5 high" in events[0]
    # The log is replayed twice, alone and on the server, before the acknowledgement.
    assert printed == events + shown
    assert len(list(tmp_path.glob("*/today.html"))) == 1
