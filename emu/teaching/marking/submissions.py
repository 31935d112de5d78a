"""Splitting a class's download into students: from Moodle, Canvas or GitHub Classroom, or a plain folder or zip."""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path, PurePath
from unicodedata import normalize
from zipfile import ZipFile

from emu.errors import InputError
from emu.teaching.marking.archives import UNREADABLE, Member, Unpacker, folder_members, zip_members

# Ada Lovelace_1234_assignsubmission_file_ is a folder, or it goes on with a file's name.
_MOODLE = re.compile(r"(?P<name>.+?)_(?:(?P<id>\d+)_)?assignsubmission_[a-z]+_?(?P<file>.*)")
# lovelaceada_LATE_1234_56789_policy.py has the student's id and then the file's. Anonymous marking gives no name.
_CANVAS = re.compile(r"(?:(?P<name>.+?)_)??(?P<late>LATE_|late_)?(?P<id>\d+)_(?:\d+_|(?=\w+\.html$))(?P<file>.+)")
# Canvas and browsers add a number to a file that is handed in again: helper-1.py, helper (1).py.
_NUMBERED = re.compile(r"(\w+)(?:-(\d+)| \((\d+)\))(\.\w+)")
_ARCHIVES = (".zip", ".rar", ".7z", ".tar", ".gz", ".tgz")


@dataclass
class Submission:
    """What one student handed in, unpacked into `folder`. `file` is its name in the download."""

    student: str
    student_id: str | None
    file: str
    folder: Path = Path()
    late: bool = False
    has_namesake: bool = False
    problems: list[str] = field(default_factory=list)  # what could not be unpacked
    members: list[Member] = field(default_factory=list, repr=False)
    shared: list[Member] = field(default_factory=list, repr=False)  # files of nobody's that lay beside its own

    @property
    def label(self) -> str:
        """The student's name, with what tells it apart from another student's."""
        return f"{self.student} ({self.student_id or self.file})" if self.has_namesake else self.student

    def files(self, *suffixes: str) -> list[Path]:
        """The student's own files: all, or those with one of these endings."""
        shared = {self.folder.joinpath(*member.parts) for member in self.shared}
        found = (path for path in self.folder.rglob("*") if path.is_file() and path not in shared)
        return sorted(path for path in found if not suffixes or path.suffix.lower() in suffixes)

    def lacks(self, wanted: str) -> str:
        """Why there is nothing to mark."""
        names = [path.name for path in self.files()]
        if self.problems:
            return "; ".join(self.problems[:3])
        if not names:
            return "handed in no file"
        advice = "; of all archives, only a zip is opened" if any(n.lower().endswith(_ARCHIVES) for n in names) else ""
        return f"handed in no {wanted}, only {', '.join(names[:5])}{', …' if len(names) > 5 else ''}{advice}"

    def shortened(self, text: str) -> str:
        """A message without the temporary folder in its paths."""
        return text.replace(f"{self.folder}{os.sep}", "")


@dataclass(frozen=True)
class Download:
    """`others` names the files at the top that belong to no student."""

    submissions: list[Submission]
    others: list[str]


@contextmanager
def opened(source: Path, suffixes: Collection[str], leave_out: Collection[Path] = ()) -> Iterator[Download]:
    """Unpack each student's files into a temporary folder. A loose file with one of the `suffixes` is a student."""
    with ExitStack() as stack:
        if source.is_dir():
            members = list(folder_members(source, [path.resolve() for path in leave_out]))
        else:
            try:
                members = list(zip_members(stack.enter_context(ZipFile(source))))
            except UNREADABLE as error:
                reason = getattr(error, "strerror", error)
                raise InputError(f"{source}: should be a folder or a zip with the students' files ({reason})") from None
        download = _students(members, suffixes, stack)
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="emu-", ignore_cleanup_errors=True)))
        names = Counter(submission.student for submission in download.submissions)
        for number, submission in enumerate(download.submissions):
            submission.has_namesake = names[submission.student] > 1
            submission.folder = work.resolve() / str(number)
            Unpacker(submission.folder).add(submission.shared)
            Unpacker(submission.folder, submission.problems).add(submission.members)
            _restore_names(submission.files())
        yield download


def _students(members: list[Member], suffixes: Collection[str], stack: ExitStack, depth: int = 0) -> Download:
    """Zipping a folder, or unzipping a download, often puts one more folder around the class."""
    download = _grouped(members, suffixes)
    if len(download.submissions) != 1 or (only := download.submissions[0]).student_id or depth > 3:
        return download
    inside = only.members
    if len(inside) == 1 and inside[0].open and inside[0].parts[-1].lower().endswith(".zip"):
        try:
            inside = list(zip_members(stack.enter_context(ZipFile(stack.enter_context(inside[0].open())))))
        except UNREADABLE:
            return download
    elif only.members and only.members[0].parts == (only.file,):
        return download
    inner = _students(inside, suffixes, stack, depth + 1)
    with_work = [each for each in inner.submissions if _has_work(each, suffixes)]
    from_classroom = any(each.student != each.file for each in _folders(inner.submissions))
    if len(with_work) > 1 or from_classroom or any(each.student_id for each in inner.submissions):
        return Download(inner.submissions, download.others + inner.others)
    return download


def _grouped(members: list[Member], suffixes: Collection[str]) -> Download:
    tops: dict[str, list[Member]] = {}
    for member in members:
        tops.setdefault(member.parts[0], []).append(member)
    imported, canvas = _imported_names(members), not _only_looks_like_canvas(members)
    students: dict[tuple[str, str | None], Submission] = {}
    others = []
    for top, own in sorted(tops.items(), key=lambda item: re.sub(r"\d+", lambda n: n[0].zfill(20), item[0])):
        loose = len(own[0].parts) == 1 and own[0].open is not None
        inside = [member.at(*member.parts[1:]) for member in own if len(member.parts) > 1]
        stem = PurePath(top).stem if loose else top
        if match := _MOODLE.fullmatch(top) or (_CANVAS.fullmatch(top) if canvas else None):
            name, student_id = match["name"] or match["id"], match["id"]
            files = [own[0].at(match["file"] or top)] if loose else inside
        elif top == ".." or (loose and not _is_work(top, suffixes)) or _is_helper(stem, own, imported):
            others.append(top)
            continue
        else:
            name, student_id, files = stem, None, own if loose else inside
        student = students.setdefault((name, student_id), Submission(normalize("NFC", name), student_id, top))
        # Of two files with one name, Canvas gave the later one the higher number.
        student.members = list({member.parts: member for member in (*student.members, *files)}.values())
        student.late |= bool(match and match.groupdict().get("late"))
    for student in students.values():
        if not student.student_id and student.file.endswith(".py"):
            student.shared = [member for top in others for member in tops[top]]
    _drop_assignment_name(_folders(students.values()))
    return Download(list(students.values()), others)


def _only_looks_like_canvas(members: list[Member]) -> bool:
    """lab_4_1234_ada.py and lab_4_5678_bob.py are two students, and not two files of a student `lab` with the id 4."""
    found = {member: match for member in members if (match := _CANVAS.fullmatch(member.parts[0]))}
    if len({match["id"] for match in found.values()}) != 1:
        return False
    loose = (member for member in found if len(member.parts) == 1 and member.parts[0].endswith((".py", ".txt")))
    works = (member for member in loose if re.search(b"emu_policies|student_id", member.start()))
    return len({_NUMBERED.sub(r"\1\4", found[member]["file"]) for member in works}) > 1


def _folders(students: Iterable[Submission]) -> list[Submission]:
    """The students who are known only by the name of a folder."""
    return [each for each in students if not each.student_id and all(m.parts != (each.file,) for m in each.members)]


def _is_work(name: str, suffixes: Collection[str]) -> bool:
    return name.lower().endswith((*suffixes, *_ARCHIVES))


def _has_work(student: Submission, suffixes: Collection[str]) -> bool:
    files = (member for member in student.members if _is_work(member.parts[-1], suffixes))
    return any(not member.parts[-1].endswith(".py") or b"emu_policies" in member.start() for member in files)


def _imported_names(members: list[Member]) -> set[str]:
    """The words in the import statements of the loose Python files."""
    loose = (member for member in members if len(member.parts) == 1 and member.parts[0].endswith(".py"))
    code = "\n".join(member.start().decode(errors="replace") for member in loose)
    lines = re.findall(r"^[ \t]*(?:from[ \t]+\.*(\w+)|(?:from \. )?import[ \t]+([^#\n]+))", code, re.MULTILINE)
    return {"__init__", *(word for line in lines for word in re.findall(r"\w+", " ".join(line)))}


def _is_helper(stem: str, own: list[Member], imported: set[str]) -> bool:
    return stem in imported and not any(b"emu_policies" in member.start() for member in own)


def _drop_assignment_name(students: list[Submission]) -> None:
    """GitHub Classroom names each folder ASSIGNMENT-USERNAME. Names such as student-1 and student-2 stay whole."""
    words = [student.student.split("-") for student in students]
    shared = len(list(takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))))
    for start in range(shared if len(students) > 1 else 0, 0, -1):
        names = ["-".join(own[start:]) for own in words]
        if all(names) and any(len(name) > 1 and not name.isdigit() for name in names):
            for student, name in zip(students, names, strict=True):
                student.student = name
            return


def _restore_names(files: list[Path]) -> None:
    """No code finds helper-1.py or sizes-1.csv. The highest number gets the plain name, if that is free."""
    numbered = [(int(m[2] or m[3]), path, m[1] + m[4]) for path in files if (m := _NUMBERED.fullmatch(path.name))]
    for _, path, name in sorted(numbered, reverse=True):
        if path.suffix != ".ipynb" and not (plain := path.with_name(name)).exists():
            plain.write_bytes(path.read_bytes())
            if path.suffix == ".py":  # a data file may have been given its number on purpose
                path.unlink()
