"""The course: every command runs, and every figure in the answers is one that the commands print."""

from pathlib import Path

import pytest
from pages import DOCS, run, sections, unfounded

from emu.teaching.course import labs


@pytest.mark.parametrize("lab", labs(), ids=lambda lab: lab.source.name)
def test_a_lab_runs_and_its_answers_hold(lab, cli):
    assert cli("lab", lab.number, ".", "--answers").exit_code == 0
    questions, answers = sections(Path("lab.md")), sections(Path("answers.md"))
    assert list(answers) == list(questions)
    wrong = {}
    for step, question in questions.items():
        assert not step or "**Predict**" in question
        printed = run(question + answers[step], cli)
        if figures := unfounded(answers[step], questions[0] + question, printed):
            wrong[step] = figures, printed
    assert not wrong, "\n".join(f"step {step}: {figures}\n{printed}" for step, (figures, printed) in wrong.items())


@pytest.mark.parametrize("lab", [lab for lab in labs() if lab.has_form], ids=lambda lab: lab.source.name)
def test_a_forms_answer_is_what_the_students_own_command_prints(lab, cli):
    assert cli("lab", lab.number, ".", "--student", "s1").exit_code == 0
    form = lab.form()
    question = next(question for question in form.questions if not question.request)
    settings = [word for key, value in question.settings.items() for word in ("--set", f"{key}={value}")]
    printed = cli("run", "variant.toml", *settings).stdout
    right = question.answer(form.scenario, form.variant("s1"))
    assert not unfounded(f"{right:.{question.digits}f}", "", printed), printed


def test_the_front_page_runs_and_links_to_every_lab(cli):
    page = (DOCS / "labs" / "README.md").read_text(encoding="utf-8")
    run(page, cli)
    assert len(labs()) == 7
    for lab in labs():
        assert f"[{lab.number}. {lab.title}]({lab.source.name}/lab.md)" in page


PRINTED = "1 lcd   14.942 ± 0.614   1,232\n2 lce   15.909 ± 0.869   2,801\nlcd  -15.118\n"


@pytest.mark.parametrize(
    ("answer", "wrong"),
    [
        ("At 40 s it is 14.94 for 1,232 GB behind amen7, or −15.1.", []),
        ("It is 14.95 for 1,233 GB, or 15.1.", ["14.95", "1,233", "15.1"]),
        ("| name | RO at 40 |\n|---|---|\n| `lce` | 15.9 | 2,801 |", []),
        ("| name | RO |\n|---|---|\n| `lce` | 14.9 |", ["| `lce` | 14.9 |"]),
        ("```text\nlcd 1,232 14.942\n```", ["lcd 1,232 14.942"]),
    ],
)
def test_a_wrong_figure_would_be_found(answer, wrong):
    assert unfounded(answer, "What is it at 40 s?", PRINTED) == wrong
