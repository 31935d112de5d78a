"""No command replaces a user's file without `--force`."""

from pathlib import Path

import pytest
import typer.main

from emu.cli.app import app

# A command, and the files that it would write.
WRITERS = [
    ("run tiny --out out", "out/result.json out/links.csv out/scenario.toml out/replay.json out/inputs.json"),
    ("sweep tiny --out out", "out/runs.csv out/sweep.png out/sweep.json out/failures.csv"),
    ("sweep tiny --out out --plot a.pdf", "a.pdf"),
    ("compare tiny none lce --out out", "out/comparison.json out/means.csv out/compare.json"),
    ("compare tiny none lce --plot a.png", "a.png"),
    ("plan tiny --plot a.png", "a.png"),
    ("report result --out a.html", "a.html"),
    ("report result", "report.html"),
    ("draw tiny --out a.png", "a.png"),
    ("draw tiny", "tiny.png"),
    ("watch tiny --pause-at 1 --screenshot a.svg", "a.svg"),
    ("trace misleading-cache --request 1 --plot a.png", "a.png"),
    ("import links.csv --out a.toml", "a.toml"),
    ("fit log.csv --out out", "out/scenario.toml out/popularity.png"),
    ("reproduce --out out", "out/index.html"),
    ("new placement my-idea", "my_idea.py"),
    ("lab 1 out", "out/lab.md"),
    ("grade tiny class --out grades.csv", "grades.csv"),
    ("mark 1 class --out grades.csv", "grades.csv"),
]


@pytest.mark.parametrize(("command", "files"), WRITERS)
def test_a_file_that_is_in_the_way_stays(cli, command, files):
    Path("links.csv").write_text("a,b,gbps\nx,y,1\n")
    Path("log.csv").write_text("time_s,title\n0,x\n1,x\n2,y\n")
    Path("class").mkdir()
    Path("class/ann.py").touch()
    if "result" in command:
        cli("run", "tiny", "--out", "result")
    for file in map(Path, files.split()):
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
        refused = cli(*command.split())
        assert (refused.exit_code, file.read_text()) == (2, "mine"), file
        assert file.name in refused.stderr
        file.unlink()


def test_every_option_that_names_an_output_is_tried():
    tried = {(command.split()[0], word) for command, _ in WRITERS for word in command.split()}
    commands = typer.main.get_command(app).commands
    options = {(name, word) for name, command in commands.items() for option in command.params for word in option.opts}
    assert {pair for pair in options if pair[1] in ("--out", "--plot", "--screenshot")} <= tried
