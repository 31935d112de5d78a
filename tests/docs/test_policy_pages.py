"""The tutorial and the reference run as written, and the reference leaves nothing out."""

import inspect
import re

import pytest
from library import shipped
from pages import DOCS, run, sections, unfounded

from emu.policy.families import FAMILIES
from emu.policy.options import option_defaults
from emu.scenario.fields import shown


def reference(family):
    page = (DOCS / "policies.md").read_text(encoding="utf-8")
    return page.split(f"\n## {family.capitalize()}\n")[1].split("\n## ")[0]


def test_the_tutorial_runs_and_its_figures_hold(cli):
    for step, text in sections(DOCS / "tutorial.md").items():
        printed = run(text, cli)
        assert not step or not unfounded(text.partition("\n")[2], "", printed), printed


@pytest.mark.parametrize("family", FAMILIES)
def test_each_familys_example_runs(family, cli):
    assert f"({FAMILIES[family].__name__}):" in reference(family)
    assert "RO per request" in run(reference(family), cli)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_method_is_in_the_reference(family):
    for name, method in vars(FAMILIES[family]).items():
        if inspect.isfunction(method):
            arguments = list(inspect.signature(method).parameters)[1:]
            assert f"`{name}({', '.join(arguments)})`" in reference(family)


@pytest.mark.parametrize(("family", "name"), [(family, name) for family in FAMILIES for name in shipped(family)])
def test_every_shipped_policy_is_in_the_reference_with_its_options(family, name):
    row = re.search(rf"^\| `{name}` \|.*", reference(family), re.MULTILINE)
    assert row, f"docs/policies.md has no row for {family} `{name}`"
    policy = shipped(family)[name]
    options = option_defaults(policy)
    for other in shipped(family).values():
        if other in policy.__bases__:  # what it inherits is in that policy's row
            options = {key: value for key, value in options.items() if key not in option_defaults(other)}
    for key, default in options.items():
        assert (f"`{key}`" if default is None else f"`{key} = {shown(default)}`") in row[0]
