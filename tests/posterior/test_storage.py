"""Saving and loading: everything comes back, and nothing else is accepted."""

import dataclasses
import datetime as dt
import enum
import io
import json
import pickle
import zipfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bkfpaper as bkf
from bkfpaper.output.storage._labels import decode_label, encode_label

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# A calibrated probit fit, written when version 1 was new. Never write it again.
VERSION_1 = Path(__file__).parent / "files" / "version1.bkf"


def small_fit(family="gaussian", names=("a", 7, ("b", 2.5)), classes=None, **options):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(30, 3)), columns=pd.Index(names, tupleize_cols=False))
    y = 2 * X.to_numpy()[:, 0] + rng.normal(size=30)
    if family == "aft":
        y, options["event"] = np.exp(y), rng.random(30) < 0.7
    elif family != "gaussian":
        classes = classes or ([False, True] if family == "probit" else ["low", "mid", "top"])
        y = pd.Series([classes[k] for k in pd.qcut(y, len(classes), labels=False)])
    short = {"chains": 2, "draws": 23, "warmup": 5, "seed": 2**70, "progress": False}
    return bkf.fit(X, y, family=family, **short | options)


def assert_same(a, b):
    assert type(a) is type(b)
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            if field.compare:
                assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, strict=True)
    else:
        assert repr(a) == repr(b)


@pytest.mark.parametrize("calibrate", [False, 2])
@pytest.mark.parametrize("method", ["latent", "averaged"])
@pytest.mark.parametrize("family", ["gaussian", "probit", "multinomial", "aft"])
def test_every_kind_of_fit_comes_back(tmp_path, family, method, calibrate):
    fit = small_fit(family, method=method, calibrate=calibrate, knockoff_draws=int(calibrate))
    fit.save(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
    loaded = bkf.load(str(tmp_path / "fit"))
    assert_same(fit, loaded)
    pd.testing.assert_frame_equal(fit.summary(), loaded.summary())


@pytest.mark.parametrize(
    "options",
    [
        {"precision": np.eye(3), "s": [0.3, 0.2, 0.1], "chains": 1},
        {"preset": "manuscript", "prior": bkf.Prior(a=-1), "transform": "both"},
        {"family": "multinomial", "classes": [0.5, 1.5]},
        {"family": "multinomial", "classes": list(pd.interval_range(0, 3))},
        {"family": "probit", "classes": [(1, "x"), (2, "y")], "names": [True, 2.0, None]},
        {"names": pd.date_range("2020-01-01", periods=3, tz="Europe/Rome")},
    ],
)
def test_options_and_labels_come_back_and_give_the_same_bytes(tmp_path, options):
    fit = small_fit(**options)
    fit.save(tmp_path / "first")
    assert_same(fit, loaded := bkf.load(tmp_path / "first"))
    loaded.save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def through_json(label):
    return decode_label(json.loads(json.dumps(encode_label(label), allow_nan=False)))


PLAIN = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.recursive(PLAIN | st.datetimes(), lambda x: st.lists(x, max_size=3).map(tuple)))
def test_plain_labels_keep_their_types(label):
    assert_same(through_json(label), label)


def test_rarer_labels_keep_their_types():
    for label in (
        *(np.int8(3), np.uint64(2**63), np.float32(0.1), np.True_, np.str_("a"), np.bytes_(b"a")),
        *(Decimal("1.10"), Fraction(1, 3), 1j, frozenset([1]), ("tuple", 1), "\udc80"),
        *(dt.date(2020, 1, 2), dt.time(1, 2), dt.timedelta(1, 2, 3), pd.NA, pd.NaT),
        *(pd.Period("2020Q1"), pd.Timedelta(5, "ns"), pd.Timestamp("2020-01-01", tz="UTC")),
    ):
        assert_same(through_json(label), label)


def test_a_version_1_file_still_reads():
    fit = bkf.load(VERSION_1)
    assert fit.names == ["a", 7, ("b", 2.5)]
    assert (fit.family, fit.data.classes, fit.settings.seed) == ("probit", [False, True], 2**70)
    assert fit.calibration.bfdr.shape == (5, 2, 3)
    assert fit.summary()["bound"].idxmin() == "a"
    with np.load(VERSION_1, allow_pickle=False) as arrays:
        assert np.array_equal(fit.draws.beta_tilde, arrays["beta_tilde"])
        assert np.array_equal(fit.precision, arrays["precision"])


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "fit").write_text("old")
    with pytest.raises(ValueError, match="is a Gene, which cannot be saved"):
        small_fit(names=list(enum.Enum("Gene", "A B C"))).save(path)

    def full(*_):
        raise OSError("No space left")

    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(OSError, match="No space"):
        bkf.load(VERSION_1).save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def altered(path, header=None, members=None, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(VERSION_1) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    stored = json.loads(parts["fit.json"])
    for key, value in (header or {}).items():
        (stored["settings"] if key in stored["settings"] else stored)[key] = value
    parts |= {"fit.json": json.dumps(stored)} | (members or {})
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in parts.items():
            if content is not None:
                archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("header", "members", "message"),
    [
        ({"version": 99, "names": None}, {}, "version 99 of the format.*Upgrade"),
        ({"version": "1"}, {}, "its version must be a whole number"),
        ({"format": "other"}, {}, "not a saved fit"),
        ({"names": ["a", "b"]}, {}, r"X has shape \(30, 3\)"),
        ({"names": ["a", "a", "b"]}, {}, "more than one column named 'a'"),
        ({"names": "abc"}, {}, "names are not a list"),
        ({"names": ["a", "b", ["os.system", "ls"]]}, {}, "not a name or a class label"),
        ({"classes": [1, 2, 3]}, {}, "y does not match"),
        ({"family": "gaussian"}, {}, "not those of family 'gaussian'"),
        ({"method": "other"}, {}, "method must be one of"),
        ({"draws": 10**9}, {}, "sigma2 has shape"),
        ({"prior": {"a": 1}}, {}, "it lacks 'b'"),
        ({"draws_each": 0}, {}, "draws_each must"),
        ({"audit_patterns": None}, {}, "audit has no patterns"),
        ({}, {"fit.json": "[" * 10**5}, "damaged"),
        ({}, {"fit.json": None}, "not a saved fit"),
        ({}, {"beta.npy": None}, "lacks beta.npy"),
        ({}, {"s.npy": npy(np.array([{}, 1, 2], dtype=object))}, "s is stored as the wrong type"),
        ({}, {"s.npy": npy(np.array([1, np.nan, 1]))}, "not finite"),
        ({}, {"s.npy": npy(np.ones(3))[:-8]}, "not as long as"),
        ({}, {"p_knockoff.npy": npy(np.full((2, 23, 3), 2.0))}, "probability is out of range"),
        ({}, {"X.npy": bytes(20_000_000)}, "would unpack to 20 MB; the limit"),
    ],
)
def test_an_inconsistent_file_is_refused_with_its_fault(tmp_path, header, members, message):
    with pytest.raises(ValueError, match=message):
        bkf.load(altered(tmp_path / "fit", header, members))


def test_a_repacked_file_reads_unless_its_size_cannot_be_limited(tmp_path):
    assert_same(bkf.load(altered(tmp_path / "fit")), bkf.load(VERSION_1))
    with pytest.raises(ValueError, match="another method than deflate"):
        bkf.load(altered(tmp_path / "fit", compression=zipfile.ZIP_BZIP2))


@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n", pickle.dumps([1]), npy(np.ones(3))])
def test_a_foreign_file_is_refused(tmp_path, content):
    (tmp_path / "fit").write_bytes(content)
    with pytest.raises(ValueError, match="not a saved fit"):
        bkf.load(tmp_path / "fit")


def test_damage_never_changes_the_result_in_silence(tmp_path):
    whole, original, path = VERSION_1.read_bytes(), bkf.load(VERSION_1), tmp_path / "fit"
    rng, refused = np.random.default_rng(0), 0
    for at in rng.integers(2, len(whole), 200):
        path.write_bytes(whole[:at])
        with pytest.raises(ValueError, match="damaged"):
            bkf.load(path)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << rng.integers(8)]) + whole[at + 1 :])
        try:
            assert_same(bkf.load(path), original)
        except ValueError as error:
            refused += str(path) in str(error)
    assert refused > 150
