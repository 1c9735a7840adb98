"""Who handed in what: names, zips, copies and written answers. No student's code runs here."""

import json
import random
import struct
import unicodedata
import zipfile

import pytest

from bkfbook.course import files
from bkfbook.course.student import UNWRITTEN
from bkfbook.course.submissions import find_submissions
from tests.book.classes import LESSONS, ROOT, cell, deliver, notebook, place, zipped

both_ways = pytest.mark.parametrize("as_zip", [False, True])
BARE = {"metadata": {}, "cells": []}
NAMES = ["Ada Lovelace", "Ada Lovelace", "José O'Neil-Ávila", "李 明", ". Suharto", "Group 7-Al B"]
SORTABLE = ["lovelaceada", "lovelaceada", "oneilávilajosé", "de_la_cruzana", "group7", "slate"]


def found(tmp_path, contents, as_zip=False):
    students = find_submissions(deliver(tmp_path, contents, as_zip), LESSONS)
    return {student.label: student for student in students}


def read(tmp_path, book):
    (one,) = found(tmp_path, {"ada/lesson-1.ipynb": book})["ada"].work.values()
    return one


@both_ways
@pytest.mark.parametrize("wrapper", ["", "STAT 101-Homework-88/"])
@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{name}_{id}_assignsubmission_file_/{file}", NAMES),
        ("{name}_{id}_assignsubmission_file/{file}", NAMES),
        ("{name}_{id}_assignsubmission_file_{file}", NAMES),
        ("{name}_{id}_assignsubmission_file/{file}", ["Participant"] * 3),
        ("{name}{late}_{id}_{upload}_{file}", SORTABLE),
    ],
)
def test_each_student_is_one_row_with_a_name_and_an_id(tmp_path, pattern, names, wrapper, as_zip):
    rng = random.Random(pattern)
    people = list(zip(names, map(str, rng.sample(range(1, 99_999), len(names))), strict=True))
    contents = {}
    for name, id in people:
        for file in ("lesson-1-2.ipynb", "Lesson_2_2024_101_final (1).ipynb", "my_1_234_notes.pdf"):
            late, upload = rng.choice(["", "_LATE"]), rng.randrange(1000, 10**8)
            spelt = unicodedata.normalize(rng.choice(["NFC", "NFD"]), name)
            path = pattern.format(name=spelt, id=id, late=late, upload=upload, file=file)
            contents[wrapper + path] = BARE
    students = found(tmp_path, contents, as_zip).values()
    assert sorted((student.name, student.id) for student in students) == sorted(people)
    assert all(sorted(s.work) == [1, 2] and len(s.unmarked) == 1 for s in students)


@pytest.mark.parametrize(
    ("path", "name", "id"),
    [
        ("name_LATE_4412_998812_lesson-1-2.ipynb", "name", "4412"),
        ("kimjo_LATE_4412_text.html", "kimjo", "4412"),
        ("kimjo_4412_link.html", "kimjo", "4412"),
        ("anon_x7K2p_998812_lesson-1.ipynb", "anon", "x7K2p"),
        ("LATE_anon_12345_998812_lesson-1.ipynb", "anon", "12345"),
        ("Jo Kim_77_assignsubmission_onlinetext/onlinetext.html", "Jo Kim", "77"),
        ("Default group_assignsubmission_file/lesson-1.ipynb", "Default group", ""),
        ("ada-lesson-1.ipynb", "ada", ""),
        ("ada-lesson-1 (1).ipynb", "ada", ""),
        ("Lesson_2_bob-Copy1.ipynb", "bob", ""),
        ("lesson-1-17.ipynb", "17", ""),
        ("ada_lesson_1_2024_v2.ipynb", "ada 2024_v2", ""),
        ("lesson-1.ipynb", "class", ""),
        ("ada.b_2/run_1_2024_lesson-1.ipynb", "ada.b_2", ""),
        ("ada/lesson-1.ipynb", "ada", ""),
        ("eve.docx", "eve", ""),
    ],
)
def test_other_names(tmp_path, path, name, id):
    assert [(s.name, s.id) for s in found(tmp_path, {path: BARE}).values()] == [(name, id)]


def test_a_zip_of_plain_folders_names_the_students_by_them(tmp_path):
    assert list(found(tmp_path, {"ada/lesson-1.ipynb": BARE}, True)) == ["ada"]
    contents = {f"week 1/{name}/lesson-1.ipynb": BARE for name in ("10", "2")}
    assert list(found(tmp_path, contents, True)) == ["2", "10"]


def test_a_download_beside_its_unpacked_files_and_earlier_marks_adds_no_student(tmp_path):
    download = {f"{name}_9_555_lesson-1.ipynb": BARE for name in ("ada", "bob")}
    earlier = dict.fromkeys(["marks.csv", "marks-details.csv", "b.csv", "b-details.csv"], b"")
    students = found(tmp_path, download | earlier | {"submissions.zip": zipped(download)})
    assert list(students) == ["ada (9)", "bob (9)"]


def test_a_name_in_utf8_is_read_without_the_zips_flag(tmp_path):
    data = zipped({"josXX_9_555_lesson-1.ipynb": BARE}).replace(b"josXX", "josé".encode())
    (tmp_path / "class.zip").write_bytes(data)
    assert find_submissions(tmp_path / "class.zip", LESSONS)[0].name == "josé"


def edited(data, offset, form, value):
    """A zip with one field of its first member's entry in the directory changed."""
    data = bytearray(data)
    struct.pack_into(form, data, data.index(b"PK\x01\x02") + offset, value)
    return bytes(data)


@both_ways
def test_whatever_is_handed_in_gets_a_row_and_its_own_reason(tmp_path, monkeypatch, as_zip):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(files, "MAX_BYTES", 250_000)
    monkeypatch.setattr(files, "MAX_MEMBERS", 50)
    good, bomb = zipped({"lesson-1.ipynb": BARE}), zipped({"lesson-1.ipynb": b" " * 10**6})
    link = zipfile.ZipInfo("lesson-1.ipynb")
    link.external_attr = 0o120777 << 16
    cases = {
        "script/lesson-1.py": (b"x = 1", "lesson-1.py is not marked. It is not a notebook"),
        "word/answers.docx": (zipped({"word/document.xml": b""}), "not a notebook"),
        "empty/": (b"", "empty"),
        "hidden/.ipynb_checkpoints/lesson-1-checkpoint.ipynb": (BARE, "only hidden files"),
        "litter.zip": (zipped({"__MACOSX/._lesson-1.ipynb": b"x"}), "only hidden files"),
        "stranger/notes.ipynb": (BARE, "not a lesson"),
        "cut/a.zip": (good[:-30], "damaged"),
        "corrupt/a.zip": (edited(good, 16, "<I", 1), "damaged"),
        "locked/a.zip": (edited(good, 8, "<H", 1), "password"),
        "method/a.zip": (zipped({"lesson-1.ipynb": BARE}, zipfile.ZIP_BZIP2), "unusual method"),
        "large/a.zip": (bomb, "too large"),
        "understated/a.zip": (edited(bomb, 24, "<I", 10), "damaged"),
        "sum/a.zip": (zipped({f"{i}.ipynb": b" " * 90_000 for i in range(3)}), "too large"),
        "many/a.zip": (zipped({f"{i}.txt": b"" for i in range(51)}), "over 50 files"),
        "deep/a.zip": (zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": good})})}), "3 other"),
        "link/a.zip": (zipped({link: b"../../other.ipynb"}), "a link"),
    }
    fine = {
        "zipped.zip": zipped({"work/lesson-1.ipynb": BARE, "__MACOSX/work/._lesson-1.ipynb": b"x"}),
        "nested/a.ZIP": zipped({"b.zip": good}),
        "windows/a.zip": zipped({"work\\lesson-1.ipynb": BARE, "work\\Thumbs.db": b""}),
        "upward/a.zip": zipped({"../../../lesson-1.ipynb": BARE}),
        "rooted/a.zip": zipped({f"{tmp_path}/lesson-1.ipynb": BARE}),
        "renamed/lesson-1.ipynb.json": BARE,
    }
    source = deliver(tmp_path, {name: case[0] for name, case in cases.items()} | fine, as_zip)
    before = sorted(tmp_path.rglob("*"))
    students = {student.name: student for student in find_submissions(source, LESSONS)}
    assert sorted(tmp_path.rglob("*")) == before
    for path in [*cases, *fine]:
        student = students.pop(path.split("/")[0].removesuffix(".zip"))
        if path in fine:
            assert not student.submission(1).problem and not student.unmarked, path
        else:
            assert cases[path][1] in student.submission(1).problem, path
    assert not students


def test_links_in_the_folder_are_not_followed(tmp_path):
    source = deliver(tmp_path, {"ada/": b""})
    (tmp_path / "lesson-1.ipynb").write_text(json.dumps(BARE))
    try:
        (source / "ada/lesson-1.ipynb").symlink_to(tmp_path / "lesson-1.ipynb")
        (source / "bob").symlink_to(tmp_path)
    except OSError:
        pytest.skip("This account may not make links.")
    reasons = [student.submission(1).problem for student in find_submissions(source, LESSONS)]
    assert len(reasons) == 2 and all("a link" in reason for reason in reasons)


def test_a_notebook_that_cannot_be_used_says_why(tmp_path):
    newer = BARE | {"metadata": {"bkfpaper": {"version": 2}}}
    odd = [b"{ cut", b"\xff", b"[]", b"[" * 10**5, BARE | {"cells": [7]}]
    students = found(tmp_path, {f"{i}/lesson-1.ipynb": x for i, x in enumerate([newer, *odd])})
    first, *others = (student.work[1].problem for student in students.values())
    assert "newer" in first and others == ["The file cannot be read as a notebook."] * len(odd)


def test_a_renamed_notebook_without_metadata_is_known_by_its_title(tmp_path):
    assert list(found(tmp_path, {"ada/hw.ipynb": notebook(4) | {"metadata": {}}})["ada"].work) == [
        4
    ]


@pytest.mark.parametrize("lesson", LESSONS)
def test_the_most_complete_copy_is_chosen_whatever_its_name(tmp_path, lesson):
    names = [f"lesson-{lesson}{end}.ipynb" for end in ("", " (1)", "-Copy1", " final", "-2")]
    names = names[lesson:] + names[:lesson]
    copies = [notebook(lesson, *n) for n in [(5, 2), (5, 1), (4, 5), (0, 0)]] + [b"{ cut short"]
    work = found(tmp_path, {f"ada/{n}": c for n, c in zip(names, copies, strict=True)})["ada"].work
    assert work[lesson].name == f"ada/{names[0]}"
    notes = " ".join(work[lesson].notes)
    assert f"Marked ada/{names[0]} (functions: 5, written answers: 2)." in notes
    assert f"Passed over ada/{names[3]} (functions: 0, written answers: 0)." in notes
    assert all(f"Passed over ada/{name}" in notes for name in names[1:])


def test_of_equal_copies_the_one_with_the_lessons_own_name_is_chosen(tmp_path):
    copies = {f"ada/lesson-1{end}.ipynb": notebook(1, 5) for end in (" (copy)", "")}
    assert found(tmp_path, copies)["ada"].work[1].name == "ada/lesson-1.ipynb"


def answer_in(way, cells, at, text):
    """Answer at the placeholder `cells[at]`, and return what the teacher should then read."""
    match way:
        case "over":
            cells[at]["source"] = text
        case "after":
            cells[at]["source"] += f"\n{text}"
        case "below":
            cells.insert(at + 1, cell(text))
        case "above":
            cells.insert(at - 1, cell(text))
        case "instead":
            cells[at] = cell(text)
        case "raw":
            cells[at] = cell(text, "raw")
        case "comment" | "code":
            text = f"# {text}" if way == "comment" else text
            cells.insert(at + 1, cell(text, "code"))
        case "several":
            more = ["## Why", "$$\nq = 0.1\n$$"]
            cells[at : at + 1] = [cell(text), cell("print(q)", "code"), *map(cell, more)]
            return "\n\n".join([text, *more])
        case "question":
            cells[at - 4]["source"] += f"\n{text}"
        case "merged":
            cells[at]["source"] = f"{text}\n\n{cells.pop(at + 1)['source']}"
        case "copied":
            cells[at] = cell(text) | {"metadata": {"nbgrader": {"grade_id": "written-1-1"}}}
        case "deleted":
            del cells[at]
            return None
        case "untouched":
            return None
    return text


WAYS = [
    *("over", "after", "below", "above", "instead", "raw", "comment", "code", "several"),
    *("question", "merged", "copied", "deleted", "untouched"),
]


@pytest.mark.parametrize("stripped", [False, True])
@pytest.mark.parametrize("source", [*LESSONS, "38a5c87"])
def test_a_written_answer_goes_to_its_own_question_wherever_it_is_put(tmp_path, source, stripped):
    lesson = source if source in LESSONS else 1
    released = ROOT / "tests/released/38a5c87/lesson-1.ipynb"
    for turn in range(len(WAYS)):  # Every exercise is answered in every way.
        book = notebook(lesson, 1) if source in LESSONS else json.loads(released.read_bytes())
        wanted = {}
        for number in range(5, 0, -1):
            at = place(book, f"written-{lesson}-{number}")
            way, text = WAYS[(turn + 3 * number) % len(WAYS)], f"I found {number}% in turn {turn}."
            if text := answer_in(way, book["cells"], at, text):
                wanted[f"{lesson}.{number}"] = text
        if stripped:  # as an editor that keeps no metadata saves it
            book["cells"] = [cell(c["source"], c["cell_type"]) for c in book["cells"]]
        one = read(tmp_path, book)
        assert one.written == wanted
        assert stripped and source not in LESSONS or one.notes == []


def test_answers_survive_the_loss_of_the_headings_and_of_the_summary(tmp_path):
    book = json.loads((ROOT / "tests/released/38a5c87/lesson-1.ipynb").read_bytes())
    cells = [c for c in book["cells"] if not c["source"].startswith(("### Ex", "## What to"))]
    texts = (f"Answer {number}." for number in range(1, 6))
    book["cells"] = [cell(next(texts)) if c["source"] == UNWRITTEN else c for c in cells]
    assert read(tmp_path, book).written == {f"1.{n}": f"Answer {n}." for n in range(1, 6)}


def test_text_outside_the_exercises_is_kept_and_credited_only_under_a_heading(tmp_path):
    book = notebook(1, 1)
    book["cells"] = [cell("By Ada."), *book["cells"], cell("The coin is fair.")]
    book["cells"].append(cell("## Exercise 1.3\nThe controls."))
    one = read(tmp_path, book)
    assert one.written == {"1.3": "## Exercise 1.3\nThe controls."}
    assert one.notes == ['Text outside the exercises: "By Ada.\n\nThe coin is fair.".']


def test_the_first_releases_questions_are_not_taken_for_answers(tmp_path):
    one = read(tmp_path, (ROOT / "tests/released/882d80e/lesson-1.ipynb").read_bytes())
    assert one.written == {} and one.notes == ["None of the lesson's functions is written."]
