"""Running a page of the docs, and checking the figures that it quotes.

An `sh` block holds commands, which are run (those of a `console` block are not).
A `python` or `toml` block is saved under the name in its first line.
Every number in the prose has to be given in the question or printed by the commands, rounded as it is quoted. More
strictly, a table row with a number in it, or a line of a `text` block, has to be found in order on one printed line.
"""

import io
import re
import runpy
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TOKEN = re.compile(r"(?P<word>[^\W\d][\w-]*)|(?P<number>(?<![\w.])[-−]?\d+(?:,\d{3})*(?:\.\d+)?|\d+)")


def sections(page):
    """The text under each `## N.` heading, by N. All the rest is under 0."""
    found = {}
    for part in re.split(r"^(?=## )", page.read_text(encoding="utf-8"), flags=re.MULTILINE):
        number = int(heading[1]) if (heading := re.match(r"## (\d+)\. ", part)) else 0
        found[number] = found.get(number, "") + part
    return found


def run(text, cli):
    """Save the files and run the commands, in the current folder. Returns what they printed."""
    printed = ""
    for language, body in BLOCK.findall(text):
        if language == "sh":
            printed += "".join(_command(shlex.split(line, comments=True), cli) for line in body.splitlines())
        elif language not in ("text", "console"):
            name = re.match(r"# ([\w/-]+\.(?:py|toml))\n", body)
            assert name, f"a {language} block should begin with its file's name, unlike:\n{body}"
            Path(name[1]).write_text(body, encoding="utf-8")
    return printed


def unfounded(text, given, printed):
    """The rows and the numbers of `text` that have no ground in what was given or printed."""
    prose = BLOCK.sub("", text)
    rows = [line for language, body in BLOCK.findall(text) if language == "text" for line in body.splitlines()]
    rows += [row for row in re.findall(r"^\|.*$(?!\n\|[-:| ]+$)", prose, re.MULTILINE) if _numbers(row)]
    lines, known = [_tokens(line) for line in printed.splitlines()], _numbers(given + "\n" + printed)
    missing = [row for row in rows if not any(_in_order(_tokens(row), line) for line in lines)]
    return missing + [number for number in _numbers(prose) if not any(_matches(number, other) for other in known)]


def _command(words, cli):
    program, *arguments = words
    if program == "python":
        with patch.object(sys, "argv", arguments), redirect_stdout(io.StringIO()) as stdout:
            runpy.run_path(arguments[0], run_name="__main__")
        return stdout.getvalue()
    assert program == "emu", f"a page runs only emu and python, which every reader has, and not {program}"
    if arguments[0] == "watch":  # there is no terminal here
        arguments += ["--screenshot", "watch.svg", "--force"]
    result = cli(*arguments)
    assert result.exit_code == 0, f"{shlex.join(words)}\n{result.stdout}{result.stderr}"
    return result.stdout


def _tokens(line):
    return [match[0].replace("−", "-") for match in TOKEN.finditer(line)]


def _is_number(token):
    return token.lstrip("-")[0].isdigit()


def _numbers(text):
    return list(filter(_is_number, _tokens(text)))


def _matches(quoted, token):
    if not (_is_number(quoted) and _is_number(token)):
        return quoted == token
    half_a_digit = 0.5000001 * 10 ** -len(quoted.partition(".")[2])
    return abs(float(quoted.replace(",", "")) - float(token.replace(",", ""))) <= half_a_digit


def _in_order(quoted, line):
    rest = iter(line)
    return all(any(_matches(token, other) for other in rest) for token in quoted)
