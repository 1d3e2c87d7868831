"""Bash completion, by pressing Tab in a real shell."""
import os
import pty
import subprocess

import pytest
from conftest import BIN, ROOT


@pytest.mark.parametrize("typed, completed", [
    ("faultline rep", "faultline replay "),
    ("faultline --server plants rep", "faultline --server plants replay "),
    ("faultline --json plants rem", "faultline --json plants remove "),
    ("faultline replay --ra", "faultline replay --rate "),
    ("faultline check --ra", "faultline check --ra"),
    ("faultline replay boi", "faultline replay boiler.yaml "),
    ("faultline replay --ignore-time boi", "faultline replay --ignore-time boiler.yaml "),
    ("faultline replay --rate boi", "faultline replay --rate boi"),
    ("faultline replay --decimal c", "faultline replay --decimal comma "),
    ("faultline learn -o boi", "faultline learn -o boiler.yaml "),
    ("faultline place --method g", "faultline place --method greedy "),
    ("faultline place --method=g", "faultline place --method=greedy "),
    ("faultline place --method=exact --cu", "faultline place --method=exact --curve "),
    ("faultline plants --token-file boi", "faultline plants --token-file boiler.yaml "),
    ("faultline --server 127.0.0.1:7450 ala", "faultline --server 127.0.0.1:7450 alarms "),
    ("faultline --server plants:7450 rep", "faultline --server plants:7450 replay "),
    ("faultlined --data bo", "faultlined --data books/"),
    ("faultlined --http o", "faultlined --http off "),
    ("faultlined --log-level w", "faultlined --log-level warning "),
    ("faultlined token add --role o", "faultlined token add --role operator "),
])
def test_tab_completes(tmp_path, typed, completed):
    (tmp_path / "boiler.yaml").touch()
    (tmp_path / "books").mkdir()
    # Ctrl-T saves the line and leaves, so nothing that is typed is run.
    (tmp_path / "rc").write_text(f"source '{ROOT}/deploy/completion/faultline.bash'\n"
                                 """bind -x '"\\C-t": printf %s "$READLINE_LINE" >line; exit'\n""")
    keyboard, terminal = pty.openpty()
    with subprocess.Popen(["bash", "--rcfile", "rc", "-i"], cwd=tmp_path, stdin=terminal, stdout=terminal,
                          stderr=terminal, start_new_session=True,
                          env={"PATH": f"{BIN}:/usr/bin:/bin", "HOME": str(tmp_path), "TERM": "dumb"}) as shell:
        os.write(keyboard, f"{typed}\t\x14".encode())
        try:
            shell.wait(30)
        finally:
            shell.kill()
            os.close(keyboard)
            os.close(terminal)
    assert (tmp_path / "line").read_text() == completed
