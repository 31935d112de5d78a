"""A lab's form: a few questions with numbers for answers, about a variant of its scenario that each student id has."""

import hashlib
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import wrap
from typing import Any, Self
from unicodedata import normalize

import tomli_w

from emu.errors import InputError
from emu.scenario.overrides import overridden

FORM, VARIANT = "form.txt", "variant.toml"


@dataclass(frozen=True)
class Question:
    """Its answer is a `figure` of the variant under the `settings`: of its plan, of one request, or of the summary."""

    text: str
    figure: str
    digits: int = 2
    percent: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    plan: bool = False
    request: int | None = None

    def answer(self, scenario: Path, variant: dict[str, Any]) -> float:
        from emu.planning.plans import plan
        from emu.running import run

        overrides = variant | self.settings
        if self.plan:
            value = getattr(plan(scenario, overrides, capacity=False), self.figure)
        elif self.request:
            requests = run(scenario, overrides, keep_requests=True).table("requests")
            value = requests.set_index("request")[self.figure][self.request]
        else:
            value = run(scenario, overrides).summary[self.figure]
        return float(value) * (100 if self.percent else 1)


@dataclass(frozen=True)
class Form:
    """`ranges` gives the lowest value, the highest and the step of each key that differs from student to student."""

    lab: int
    scenario: Path
    ranges: dict[str, list[float]]
    questions: list[Question]

    @classmethod
    def read(cls, lab: int, folder: Path, file: Path) -> Self:
        written = tomllib.loads(file.read_text(encoding="utf-8"))
        questions = [Question(**question) for question in written["questions"]]
        return cls(lab, folder / written["scenario"], written["ranges"], questions)

    def variant(self, student_id: str) -> dict[str, Any]:
        """The overrides of one student. They come from a hash of the id, and so are the same on every machine."""
        overrides = {}
        for key, (lowest, highest, step) in self.ranges.items():
            digest = hashlib.sha256(f"{self.lab} {key} {plain_id(student_id)}".encode()).digest()
            steps = int.from_bytes(digest) % (round((highest - lowest) / step) + 1)
            overrides[key] = round(lowest + steps * step, 6)
        return overrides

    def files(self, student_id: str) -> dict[str, str]:
        """The text of the student's scenario and of the empty form, by file name."""
        keys = overridden(tomllib.loads(self.scenario.read_text(encoding="utf-8")), self.variant(student_id))
        about = f"# {self.scenario.name}, with the numbers of student {plain_id(student_id)}. Do not change it.\n"
        lines = [
            f"# The form of lab {self.lab}. Hand in this file.",
            f"# The questions are about {VARIANT}, which has numbers of your own.",
            "# Write one number after each = sign. Do not change the next two lines.",
            f"lab = {self.lab}",
            f"student_id = {plain_id(student_id)}",
        ]
        for number, question in enumerate(self.questions, 1):
            digits = {0: "a whole number", 1: "1 decimal"}.get(question.digits, f"{question.digits} decimals")
            text = f"{question.text} Give {digits}{', in percent' if question.percent else ''}."
            lines += ["", *(f"# {line}" for line in wrap(text, 78, break_on_hyphens=False)), f"answer_{number} = "]
        return {VARIANT: about + tomli_w.dumps(keys), FORM: "\n".join(lines) + "\n"}


def plain_id(student_id: str) -> str:
    """Upper and lower case are the same, and so are runs of spaces."""
    plain = " ".join(normalize("NFKC", student_id).casefold().split())
    if not re.fullmatch(r"[\w .@/+-]{1,80}", plain):
        raise InputError(f"the student id {student_id!r} should be up to 80 letters and digits, as in s1234567")
    return plain
