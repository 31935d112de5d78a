"""Every command in the README, the docs and emu's messages can be pasted into zsh, bash, PowerShell and cmd.

PowerShell and cmd are not run here. `problem` holds the rules under which all four read a command alike.
"""

import ast
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest
from pages import DOCS

ROOT = DOCS.parent
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
PROGRAM = r"(?:emu|pip|python3?|py|dask|git|make|pytest|uv|pipx) "
SPAN = re.compile(rf"`((?:{PROGRAM}|--\w)[^`]*)`")
OPTION = re.compile(r"""--(?:set|vary|seeds|figures|by|plugin|out|plot|scale) (?:"[^"]*"|[^\s`])+""")


def problem(command):
    """Why some shell would not pass the command's words on as they are written, or None."""
    outside, inside = re.sub(r'"[^"]*"', "Q", command), "".join(re.findall(r'"([^"]*)"', command))
    if re.match(r"\w+=", outside):
        return "PowerShell and cmd cannot set a variable before a command"
    if found := re.search(r"""[][{}()*?,;#'"`$\\^&<!~]|(?<!\S)[=@]|%\w+%""", outside):
        return f"{found[0]} outside double quotes"
    if found := re.search(r"[$`!]|\\$|%\w+%", inside):
        return f"{found[0]} inside double quotes"
    return None


def in_markdown(text):
    for language, body in FENCE.findall(text):
        lines = [line.strip() for line in body.splitlines() if line.strip()]
        if language in ("sh", "bash", "shell") or (language == "console" and not lines[0].startswith("$ ")):
            yield from lines
        elif language == "console":
            yield from (line[2:] for line in lines if line.startswith("$ "))
    for span in SPAN.findall(FENCE.sub("", text).replace("\n", " ")):
        yield span.replace("\\|", "|")


def in_message(text):
    text = text.replace("$name", "X")  # a template's placeholder
    yield from SPAN.findall(text)
    for option in OPTION.findall(SPAN.sub("", text)):
        yield re.sub(r"(\)X|[.,;:)?]+)$", "", option)  # the end of the sentence


def texts_in_python(source):
    """Each string, with X for what an f-string fills in."""
    nodes = list(ast.walk(ast.parse(source)))
    parts = {id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in parts:
            yield node.value


def commands_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return in_markdown(text)
    if path.suffix == ".ipynb":
        cells = (cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")
        return in_markdown("\n".join("".join(cell["source"]) for cell in cells))
    texts = texts_in_python(text) if path.suffix == ".py" else re.findall(r"#.*", text)
    return (command for text in texts for command in in_message(text))


@pytest.fixture(scope="module")
def commands():
    pages = ["README.md", "docs/**/*.md", "docs/**/*.ipynb", "docs/**/*.toml", "scenarios/*.toml", "emu/**/*.tmpl"]
    files = [path for pattern in (*pages, "emu/**/*.py", "plugins/**/*.py") for path in sorted(ROOT.glob(pattern))]
    return [(path.relative_to(ROOT).as_posix(), command) for path in files for command in commands_in(path)]


@pytest.mark.parametrize(
    "command",
    [
        "emu run tiny  # a comment",
        "emu run tiny \\",
        "emu run tiny --set 'seed=2'",
        "emu run tiny --set video.ladder_mbps=[3]",
        "emu sweep tiny --vary seed=1,2",
        'emu run "$HOME/s.toml"',
        "COLUMNS=80 emu run tiny",
        "cd lab && emu run tiny",
    ],
)
def test_the_rules_catch_what_a_shell_would_change(command):
    assert problem(command)


def test_every_command_keeps_to_the_rules(commands):
    assert len(commands) > 100
    assert [f"{file}: {command}: {problem(command)}" for file, command in commands if problem(command)] == []


@pytest.mark.parametrize("shell", ["zsh", "bash"])
def test_a_real_shell_passes_the_words_on_unchanged(commands, shell, tmp_path):
    if not shutil.which(shell) and not os.environ.get("CI"):
        pytest.skip(f"{shell} is not installed")
    plain = [command for _, command in commands if not problem(command) and not re.search("[>|]", command)]
    script = "".join(f"printf '%s\\n' {command}\n" for command in plain)
    printed = subprocess.run(
        [shell, "-f"] if shell == "zsh" else [shell], input=script.encode(), cwd=tmp_path, capture_output=True
    )
    assert printed.stdout.decode().splitlines() == [word for command in plain for word in shlex.split(command)]
