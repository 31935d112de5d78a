"""What `emu check` and `emu grade` found, for the terminal."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from emu.experiments.intervals import Estimate
from emu.teaching.checks.checking import Report
from emu.teaching.grading import PAPER, Grades
from emu.views.terminal.console import RO_UNIT, plain, printable
from emu.views.terminal.estimates import BLOCKING, FILL, RO, heading, tables_within

_MARKS = {"passed": ("ok", "bold green"), "failed": ("FAILED", "bold red"), "untried": ("not tried", "bold yellow")}


def report_lines(report: Report) -> Iterator[Text]:
    """A line for each policy, with its problem or its notes below it."""
    for finding in report.findings:
        yield Text.assemble(_MARKS[finding.status], " ", plain(finding.subject))
        for line in printable(finding.frames + finding.problem).splitlines():
            yield Text(f"  {line}")
        if finding.status == "untried":
            yield Text("  Give it what it lacks with --set, or name a --scenario that suits it.")
        for note in finding.notes:
            yield plain(f"  note: {note}", "dim")


def grades_view(grades: Grades, width: int) -> RenderableType:
    """The ranking between the lower bound and the paper's placement, and then why the others have no rank."""
    files = [grade.file for grade in grades.grades]
    names = [f"{grade.file} ({grade.policy})" if files.count(grade.file) > 1 else grade.file for grade in grades.grades]
    rows = []
    if grades.lower_bound is not None:
        rows.append(("", "lower bound", RO.text(Estimate(grades.lower_bound, None)), "", "", ""))
    paper = grades.paper.means
    rows.append(
        ("", PAPER, RO.text(paper[RO.key], interval=False), "", BLOCKING.text(paper[BLOCKING.key], interval=False), "")
    )
    for name, grade in zip(names, grades.grades, strict=True):
        if grade.standing:
            ro, blocking = (m.text(grade.standing.means[m.key], interval=False) for m in (RO, BLOCKING))
            gap = RO.text(grade.standing.differences[RO.key], signed=True)
            closed = "–" if grade.gap_closed is None else f"{grade.gap_closed:.0%}"
            rows.append((str(grade.rank or "–"), name, ro, gap, blocking, closed))
    titles = "", "file", "RO", "against paper", BLOCKING.heading, "gap closed"
    columns = list(zip(titles, zip(*rows, strict=True), strict=True))
    fills = [grade.standing.means[FILL.key] for grade in grades.grades if grade.standing]
    if any(fill and fill.mean for fill in fills):  # RO can be bought by refilling the caches all the time
        cells = [FILL.text(fill, interval=False) for fill in fills]
        columns.append((FILL.heading, ("",) * (len(rows) - len(cells)) + tuple(cells)))

    seeds = ", ".join(map(str, grades.seeds[:10])) + ", …" * (len(grades.seeds) > 10)
    parts: list[RenderableType] = [heading(grades.scenario, f"seeds {seeds} · RO in {RO_UNIT} · ± is a 95% interval")]
    for table in tables_within(width, columns[:2], columns[2:]):
        parts += ["", table]
    if grades.lower_bound is not None:
        parts.append(plain("The bound is on a static placement's expected RO: a finite run may dip below it.", "dim"))
    unranked = [(name, grade) for name, grade in zip(names, grades.grades, strict=True) if grade.rank is None]
    reasons = [Text.assemble(plain(f"{name}: ", "bold red"), plain(grade.remark)) for name, grade in unranked]
    return Group(*parts, *[""] * bool(reasons), *reasons)
