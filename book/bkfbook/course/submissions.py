"""Work out who handed in what, and read their notebooks."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bkfbook.course.files import File, list_files
from bkfbook.course.student import VERSION, Cell
from bkfbook.course.written import OUTSIDE, HandedIn, written_answers

_LESSON = re.compile(r"[-_ ]*lesson[-_ ]?(\d{1,9})[-_ ]*", re.IGNORECASE)
_COPY = re.compile(r"( ?\((\d\d?|copy)\)|[- ]+copy ?\d*)+$", re.IGNORECASE)
# Moodle names a folder or a file "Full Name_ID_assignsubmission_...". Canvas names a file
# "lastfirst_LATE_ID_FILEID_...", and in anonymous marking "LATE_anon_ID_FILEID_...". LATE may be
# absent, and text or a link takes the place of the file.
_FILE = r"_(\d{3,}_|(text|link)\.html$)"
_SYSTEMS = [
    re.compile(r"(?P<name>.+?)(_(?P<id>\d+))?_assignsubmission_"),
    re.compile(rf"(LATE_)?(?P<name>anon)_(?P<id>[A-Za-z\d]{{5}}){_FILE}"),
    re.compile(rf"(?P<name>((?!(?i:lesson)[-_ ]?\d).)*?)(_LATE|_late)?_(?P<id>\d+){_FILE}"),
]
_RIGHT = re.compile(r"Exercise (\d\.\d): the code is right")
_SUSPECT = {
    r"^[^#\n]*\b(print|display|write)\([^#\n]*code is right": "The code prints a check's verdict.",
    r"^[^#\n]*(\.f_back\b|\b_getframe\(|\binspect\.stack\(|\bgc\.get_(objects|referrers)\()": (
        "The code looks into the functions that call it, where the expected results are."
    ),
}
_EMPTY = "The folder or zip is empty, or holds only hidden files."
_LISTED = 10  # of a student's files that are not marked


@dataclass
class Submission:
    """One notebook. A cell's role is its nbgrader id, and `problem` says why it cannot be run."""

    path: str = ""
    name: str = ""  # the path within the folder or the zip that is being marked
    lesson: int | None = None
    problem: str = ""
    code: list[tuple[str, str]] = field(default_factory=list)  # role and source
    written: dict[str, str] = field(default_factory=dict)  # by exercise
    attempted: set[str] = field(default_factory=set)  # exercises whose function is no stub
    shown_right: set[str] = field(default_factory=set)  # by the output saved in the notebook
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def progress(self) -> str:
        counts = f"functions: {len(self.attempted)}, written answers: {len(self.written)}"
        return f"{self.name} ({self.problem or counts})"


@dataclass
class Student:
    """The notebook to mark for each lesson, and a sentence on each file that belongs to none."""

    name: str
    id: str
    work: dict[int, Submission]
    unmarked: list[str]

    @property
    def label(self) -> str:
        """The name, with the ID if there is one, so that no two students share it."""
        return f"{self.name} ({self.id})" if self.id else self.name

    def submission(self, lesson: int) -> Submission:
        """The notebook for a lesson, or one that says why there is none."""
        why = ["No notebook for this lesson was found.", *self.unmarked]
        missing = Submission(problem=" ".join(why) if self.unmarked else "Not handed in.")
        return self.work.get(lesson, missing)


def find_submissions(source: Path, lessons: Mapping[int, list[Cell]]) -> list[Student]:
    """Everyone who handed in anything, in the order of their names."""
    found = [(file.parts, _read(file, source, lessons)) for file in list_files(source)]
    wrappers = _wrappers(found, source)
    found = [(parts[parts[0] in wrappers :], one) for parts, one in found]
    loose = {parts[0] for parts, one in found if len(parts) == 1 and one}
    tables = {"marks.csv"} | {name.replace("-details.csv", ".csv") for name in loose if _ours(name)}
    students: dict[tuple[str, str], list[Submission]] = defaultdict(list)
    for parts, one in found:
        if parts and (_named(parts[0]) or not (parts[0] in tables or _ours(parts[0]))):
            is_file = parts[0] in loose or parts[0].lower().endswith(".zip")
            name = (_plain(parts[0]) or source.resolve().name) if is_file else parts[0]
            students[_named(parts[0]) or (name, "")] += [one] if one else []
    everyone = (_student(*owner, files, lessons) for owner, files in students.items())
    return sorted(everyone, key=lambda student: _in_order(student.label))


def _ours(name: str) -> bool:
    """Whether a file is the table of details from an earlier marking."""
    return name.endswith("-details.csv")


def _named(name: str) -> tuple[str, str] | None:
    """The student's name and ID, if Moodle or Canvas named this file or folder."""
    match = next(filter(None, (system.match(name) for system in _SYSTEMS)), None)
    return (match["name"], match["id"] or "") if match else None


def _plain(name: str) -> str:
    """The student after whom a file is named: its name without "lesson-N" or a copy's number."""
    stem = Path(re.sub(r"(?<=\.ipynb)\.\w+$", "", name)).stem
    return _LESSON.sub(" ", _COPY.sub("", stem)).strip() if _LESSON.search(stem) else stem


def _wrappers(found: list[tuple[tuple[str, ...], Submission | None]], source: Path) -> set[str]:
    """The folders and zips at the top that hold a whole class, and not one student's work."""
    tops, owners = {parts[0] for parts, _ in found}, defaultdict(set)
    for parts, one in found:
        if parts[1:] and one and one.lesson and _plain(parts[1]):
            owners[parts[0]].add(_named(parts[1]))
    zipped_folder = source.is_file() and len(tops) == 1
    several = {top for top, own in owners.items() if zipped_folder or len(own - {None}) > 1}
    return {top for top in several if not _named(top)}


def _student(
    name: str, id: str, files: list[Submission], lessons: Mapping[int, list[Cell]]
) -> Student:
    """Choose the most complete notebook for each lesson, and of equals the shortest name."""
    work: dict[int, Submission] = {}
    unmarked = []
    files.sort(key=lambda f: (bool(f.problem), -len(f.attempted), -len(f.written), len(f.name)))
    for one in files:
        if one.lesson is None or one.lesson not in lessons:
            unmarked.append(f"{one.name} is not marked. {one.problem or 'It is not a lesson.'}")
        elif (chosen := work.setdefault(one.lesson, one)) is not one:
            chosen.notes += [f"Marked {chosen.progress}.", f"Passed over {one.progress}."]
    if unmarked[_LISTED:]:
        unmarked[_LISTED:] = [f"Other files that are not marked: {len(unmarked) - _LISTED}."]
    return Student(name, id, work, unmarked if files else [_EMPTY])


def _read(file: File, source: Path, lessons: Mapping[int, list[Cell]]) -> Submission | None:
    """A notebook, or another file with the reason why it is not marked. A folder gives None."""
    one = Submission(str(source.joinpath(*file.parts)), "/".join(file.parts), problem=file.problem)
    if file.data is None:
        return one if file.problem else None
    named = _LESSON.search(file.parts[-1])
    one.lesson = int(named[1]) if named else None
    try:
        notebook = json.loads(file.data)
        ours = notebook["metadata"].get("bkfpaper", {})
        if ours.get("version", VERSION) > VERSION:
            one.problem = "The notebook comes from a newer bkfpaper."
            return one
        cells = [_cell(cell) for cell in notebook["cells"]]
        titles = (re.match(r"# Lesson (\d):", cell.text) for cell in cells)
        title = next((match[1] for match in titles if match), 0)
        one.lesson = int(ours.get("lesson") or one.lesson or title)
        saved = json.dumps([cell.get("outputs") for cell in notebook["cells"]])
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        one.problem = "The file cannot be read as a notebook."
        return one
    one.shown_right = set(_RIGHT.findall(saved))
    if one.lesson in lessons:
        _read_work(one, cells, lessons[one.lesson])
    return one


def _read_work(one: Submission, cells: list[HandedIn], lesson: list[Cell]) -> None:
    """Fill in what a notebook's text shows, without running it."""
    one.code = [(cell.role, cell.text) for cell in cells if cell.is_code]
    written = written_answers(cells, lesson)
    if stray := written.pop(OUTSIDE, ""):
        one.notes.append(f'Text outside the exercises: "{stray}".')
    one.written = {f"{one.lesson}.{number}": text for number, text in written.items() if text}

    def in_code(pattern: str) -> bool:
        return any(re.search(pattern, source, re.MULTILINE) for _, source in one.code)

    functions = (re.findall(r"def (\w+)", c.text)[0] for c in lesson if "answer" in c.tags)
    one.flags = [sentence for pattern, sentence in _SUSPECT.items() if in_code(pattern)]
    for number, function in enumerate(functions, 1):
        name = f"{one.lesson}.{number}"
        if in_code(rf"^ *(def {function}\b(?s:.*)\breturn\b|{function} *=)"):
            one.attempted.add(name)
        elif name in one.shown_right:
            one.flags.append(f"The saved output passes {name}, whose function is not written.")
    one.notes += [] if one.attempted else ["None of the lesson's functions is written."]


def _cell(cell: dict) -> HandedIn:
    role = str(cell.get("metadata", {}).get("nbgrader", {}).get("grade_id", ""))
    # Half of a surrogate pair is valid JSON, but cannot be sent to a kernel.
    text = "".join(cell["source"]).replace("\r\n", "\n").encode(errors="replace").decode()
    return HandedIn(cell["cell_type"] == "code", role, str(cell.get("id")), text)


def _in_order(name: str) -> str:
    """Return a sort key that compares digits as numbers, so that student 2 precedes student 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
