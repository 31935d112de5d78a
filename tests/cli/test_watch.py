"""`emu watch` as a command, on a real pseudo-terminal and on none."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ENTER_SCREEN, LEAVE_SCREEN = "\x1b[?1049h", "\x1b[?1049l"

FRAGILE = '''
from emu import Routing, hookimpl

class Fragile(Routing):
    """Fails at the second request."""

    name = "fragile"

    def route(self, request, holders, rate_bps):
        1 / (2 - request.number)
        return self.network.nearest_route(request.node, holders)

@hookimpl
def emu_policies():
    return [Fragile]
'''


def on_a_terminal(arguments, script):
    """Type each entry's keys once its text has appeared. Returns the exit code, and the output after the dashboard."""
    termios = pytest.importorskip("termios")
    keyboard, terminal = os.openpty()
    modes = termios.tcgetattr(keyboard)
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24", "NO_COLOR": "1", "PYTHONUTF8": "1"}
    command = [sys.executable, "-m", "emu", "watch", *arguments]
    process = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal, env=environment)
    os.close(terminal)
    output = b""
    try:
        while data := _read(keyboard):
            output += data
            if script and script[0][0].encode() in output:
                os.write(keyboard, script.pop(0)[1].encode())
        assert termios.tcgetattr(keyboard) == modes
        process.wait()
    finally:
        process.kill()
        os.close(keyboard)
    during, _, after = output.decode().rpartition(LEAVE_SCREEN)
    assert ENTER_SCREEN in during
    return process.returncode, after.replace("\r\n", "\n")


def _read(descriptor):
    try:
        return os.read(descriptor, 65536)
    except OSError:  # the other end has closed
        return b""


def test_quitting_restores_the_terminal_and_prints_the_summary_and_the_cuts():
    script = [("paused", "cdc\rs"), ("failed", "q")]
    code, after = on_a_terminal(["tiny", "--pause-at", "3"], script)
    assert code == 0
    assert "stopped at 4.5 s" in after
    assert "RO per request" in after
    assert '[[faults]]\nlink = ["dc", "mcen"]\nat_s = 3.0\n' in after


def test_a_plugins_exception_is_reported_as_by_run(cli):
    Path("fragile.py").write_text(FRAGILE)
    arguments = ["tiny", "--plugin", "fragile.py", "--set", "routing.policy=fragile"]
    code, after = on_a_terminal([*arguments, "--pause-at", "9"], [])
    report = cli("run", *arguments).stderr.partition("error: ")[2]
    assert code == 1
    assert "ZeroDivisionError" in report
    assert " ".join(report.split()) in " ".join(after.split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "use `emu trace tiny`"),
        (["--pause-at", "nan"], "should be a time"),
        (["--screenshot", "a.svg"], "--pause-at SECONDS"),
        (["--screenshot", "a.png", "--pause-at", "1"], "ends in .svg"),
        (["--screenshot", "a.svg", "--pause-at", "1", "--follow", "13"], "numbered 1 to 12"),
    ],
)
def test_mistakes_exit_2(cli, options, message):
    result = cli("watch", "tiny", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_screenshot_needs_no_terminal_and_no_web_font(cli):
    assert cli("watch", "tiny", "--pause-at", 8, "--follow", 7, "--screenshot", "a.svg").exit_code == 0
    text = "".join(ElementTree.parse("a.svg").getroot().itertext()).replace("\xa0", " ")
    assert "Following #7" in text
    assert "refused by dc → mcen" in text
    assert "url(" not in text


def test_a_screenshot_replaces_a_file_only_with_force(cli):
    Path("a.svg").write_text("mine")
    arguments = "watch", "tiny", "--pause-at", 1, "--screenshot", "a.svg"
    assert (cli(*arguments).exit_code, Path("a.svg").read_text()) == (2, "mine")
    assert (cli(*arguments, "--force").exit_code, Path("a.svg").read_text(encoding="utf-8")[:4]) == (0, "<svg")
