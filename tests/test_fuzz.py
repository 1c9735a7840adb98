"""A mutated file gives a result or a ValueError, and nothing else. The mutations are seeded."""

import io
import random
import re
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import bkfpaper
from bkfpaper.study import store
from bkfpaper.study.plan import Study
from tests.tables.test_formats import WRITERS, ods, written
from tests.tables.test_layout import SAME
from tests.tables.test_workbook import ROWS, workbook

pytestmark = pytest.mark.filterwarnings("ignore")

TOKENS = [
    *(bytes([byte]) for byte in b'\0\x0b\x1a\xff\r\n\t ",;.#<'),
    *(text.encode() for text in ("\u2003", "\u200b", "²", "٣", "NA", "Total", "ZZZ9", "")),
    *b"-1 0 1.5 1e999 99999999999999999999 NaN null true [] {}".split(),
]


def mutated(data, rng):
    """Replace a few words, or stretches of bytes, with awkward tokens or with other stretches."""
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 1, 1, 8, 60])
        if rng.random() < 0.5 and (words := [*re.finditer(rb"[\w.]+", data)]):
            start, end = rng.choice(words).span()
        copy = data[rng.randrange(len(data) + 1) :][:20]
        data = data[:start] + rng.choice([*TOKENS, copy, copy]) + data[end:]
    return data


def mutated_zip(data, rng):
    """Mostly mutate one part and pack it again, so that the checksums hide nothing."""
    if rng.random() < 0.2:
        return mutated(data, rng)
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        names = source.namelist()
        weights = [10 if name.endswith(("sheet1.xml", ".json")) else 1 for name in names]
        chosen = rng.choices(names, weights)
        for name in names:
            part = source.read(name)
            target.writestr(name, mutated(part, rng) if name in chosen else part)
    return file.getvalue()


def fuzz(read, path, originals, mutate, count):
    """After a failure, the file that caused it is left at `path`."""
    rng, results = random.Random(0), 0
    for _ in range(count):
        path.write_bytes(mutate(rng.choice(originals), rng))
        with suppress(ValueError):
            read(path)
            results += 1
    assert 0 < results < count


def test_text_tables(tmp_path):
    texts = [text.encode() if isinstance(text, str) else text for text in SAME.values()]
    fuzz(bkfpaper.read_table, tmp_path / "table.csv", texts, mutated, 600)


def test_workbooks(tmp_path):
    books = [workbook(Data=ROWS), workbook(Data=ROWS, Notes=[["Collected in spring"]])]
    fuzz(bkfpaper.read_table, tmp_path / "table.xlsx", books, mutated_zip, 200)


@pytest.mark.parametrize("kind", WRITERS)
def test_other_formats(tmp_path, kind):
    def overwritten(data, rng):
        """Keep the length, or the offsets in a binary file would all be wrong."""
        start = rng.randrange(len(data))
        piece = rng.choice([*TOKENS, b"\xff\xff\xff\x7f", data[start : start + 1]])
        return data[:start] + piece + data[start + len(piece) :]

    fuzz(bkfpaper.read_table, tmp_path / "table", [written(kind, tmp_path)], overwritten, 60)


def test_open_document(tmp_path):
    fuzz(bkfpaper.read_table, tmp_path / "table.ods", [ods()], mutated_zip, 100)


def test_transposing_and_joining(tmp_path):
    path, other = tmp_path / "a.csv", tmp_path / "b.csv"
    genes, cases = b"gene,s1,s2,s3\ng1,1,2,3\ng2,4.5,5,6\n", b"id,y\ns2,1\ns1,0\ns3,1\n"
    read = partial(bkfpaper.read_table, transpose=True, on="id")
    other.write_bytes(cases)
    fuzz(lambda path: read(path, join=other), path, [genes], mutated, 300)
    other.write_bytes(genes)
    fuzz(lambda path: read(other, join=path), path, [cases], mutated, 300)


def test_saved_fits(tmp_path):
    fits = sorted((Path(__file__).parent / "released" / "882d80e").glob("*.bkf"))
    fuzz(bkfpaper.load, tmp_path / "fit.bkf", [*map(Path.read_bytes, fits)], mutated_zip, 200)


def test_study_files(tmp_path):
    study = Study("aft", n=200)
    row = dict.fromkeys(store.COLUMNS, 0) | {"method": "latent", "selected": [1], "warnings": []}
    store.add_rows(tmp_path, study, [row | {"replicate": i, "software": {}} for i in range(3)])
    path = tmp_path / study.file_name
    fuzz(lambda _: store.read_rows(tmp_path, study), path, [path.read_bytes()], mutated, 600)
