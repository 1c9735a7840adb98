"""What the performance page stores and computes. No test depends on a timing."""

import json
import platform

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bkfbook.performance import limits, timing, waiting
from bkfbook.performance import measure as performance
from bkfbook.performance.measurements import read_measurements
from bkfpaper.model.kernels.graph import LANES
from tests.benchmarks import __main__ as benchmarks
from tests.benchmarks.measure import Line


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(1, 3000))
def test_a_sweep_does_4p3_flops_and_moves_8p3_bytes_apart_from_padding(p):
    visits = p * limits.triangle_entries(p)
    assert 4 * p**3 < limits.FLOPS_PER_ENTRY * visits <= 4 * p**2 * (p + 2 * LANES)
    assert 8 * p**3 < limits.BYTES_PER_ENTRY * visits <= 8 * p**2 * (p + 2 * LANES)


def test_the_timed_passes_update_exactly_the_entries_that_are_counted():
    matrix, vectors = np.zeros((70, 96)), np.random.default_rng(0).random((4, 96))
    limits._passes(matrix, vectors, 3)
    assert np.count_nonzero(matrix) == limits.triangle_entries(70)
    change = np.outer(vectors[0], vectors[0]) - np.outer(vectors[1], vectors[1])
    np.testing.assert_allclose(np.tril(matrix), 3 * np.tril(change[:70]), atol=1e-12)


@pytest.mark.parametrize("bandwidth, memory, limit", [(8000, 0.1, 0.2), (2000, 0.4, 0.4)])
def test_the_account_uses_the_tighter_limit(bandwidth, memory, limit):
    sweep = {"p": 10, "entries": 50, "seconds": 10, "passes_seconds": 5, "call_seconds": 0.5}
    rates = {"flops_per_second": 2000, "bytes_per_second": bandwidth, "draws_per_second": 100}
    expected = {"seconds": 10, "arithmetic": 0.2, "memory": memory, "limit": limit}
    expected |= {"passes": 0.5 - limit, "random": 0.1, "call": 0.05, "rest": 0.35}
    assert limits.account([sweep | rates]).loc[10].to_dict() == pytest.approx(expected)


def test_extrapolation_scales_only_what_grows_with_the_run():
    short = {"warmup_seconds": 1, "drawing_seconds": 2, "other_seconds": 3}
    whole = {"warmup_seconds": 50, "drawing_seconds": 50, "other_seconds": 3}
    assert timing.extrapolate(short | {"stored_bytes": 10, "peak_bytes": 1000}) == whole | {
        "stored_bytes": 250,
        "peak_bytes": 1240,
    }


def test_the_command_stores_marked_fits_and_no_names(tmp_path, monkeypatch):
    monkeypatch.setattr(performance, "SMALL", performance.Grid([30], [], [], 0.0))
    monkeypatch.setattr(performance, "METHODS", ["latent"])
    path = tmp_path / "performance.json"
    performance.main(["--small", "--save", str(path)])
    stored = read_measurements(path, "performance")
    whole, short = stored["fits"]
    assert stored["small"] and short["extrapolated"] and not whole["extrapolated"]
    assert short["stored_bytes"] == pytest.approx(whole["stored_bytes"], rel=0.01)
    assert whole["peak_bytes"] >= whole["baseline_bytes"] > whole["stored_bytes"]
    assert list(limits.account(stored["sweeps"]).index) == [30]
    assert stored["software"]["python"] == platform.python_version()
    assert set(stored["machine"]) == {"processor", "cores", "memory_bytes", "system"}


@pytest.mark.parametrize(
    "main, kind", [(performance.main, "performance"), (benchmarks.main, "benchmarks")]
)
@pytest.mark.parametrize(
    "change, message",
    [
        ({"format": "notes"}, "is not a"),
        ({"version": 99}, "Upgrade bkfpaper"),
        ({"version": None}, "cannot be read"),
        ({}, "lacks"),
    ],
)
def test_another_file_is_refused_and_kept(main, kind, change, message, tmp_path, capsys):
    path, text = (
        tmp_path / "a.json",
        json.dumps({"format": f"bkfpaper-{kind}", "version": 1} | change),
    )
    path.write_text(text)
    with pytest.raises(SystemExit):
        main(["--save", str(path)])
    assert message in capsys.readouterr().err and path.read_text() == text


def test_benchmarks_merge_by_name_and_a_skip_loses_nothing(tmp_path, monkeypatch):
    path = tmp_path / "benchmarks.json"

    def run(**results):
        monkeypatch.setattr(benchmarks, "BENCHMARKS", {k: v.copy for k, v in results.items()})
        benchmarks.main(["--save", str(path)])
        stored = read_measurements(path, "benchmarks")["benchmarks"]
        return {k: [(x["value"], x["met"]) for x in v["lines"]] for k, v in stored.items()}

    first = run(a=[Line("A", np.float64(3), "", at_least=5)], b=[Line("B", 1, "", at_most=2)])
    assert first == {"a": [(3, False)], "b": [(1, True)]}
    assert run(a=[Line("A", 6, "", at_least=5)]) == first | {"a": [(6, True)]}
    assert run(b=["Skipped."])["b"] == first["b"]


def test_a_slow_program_gets_no_larger_table_and_a_missing_one_is_left_out(monkeypatch):
    def measure_wait(program, n, p):
        if program == "pyblip":
            raise ImportError("No module named 'pyblip'")
        return {"program": program, "n": n, "p": p, "seconds": p if program == "knockpy" else 1}

    monkeypatch.setattr(waiting, "measure_wait", measure_wait)
    runs = waiting.measure_waits([[(9, 20), (9, 40), (9, 80)], [(9, 20), (99, 20)]])
    sizes = {
        name: [(x["n"], x["p"]) for x in runs if x["program"] == name] for name in waiting.PROGRAMS
    }
    assert sizes[waiting.OURS] == [(9, 20), (9, 40), (9, 80), (99, 20)]
    assert (sizes["knockpy"], sizes["pyblip"]) == ([(9, 20), (9, 40), (99, 20)], [])


@pytest.mark.filterwarnings("ignore")
def test_a_wait_is_split_into_parts_and_its_selection_is_scored():
    row = waiting._alone(waiting.OURS, 200, 25)
    assert list(row["parts"]) == list(waiting.PARTS.values())
    assert sum(row["parts"].values()) <= row["seconds"]
    assert row["found"] == waiting.SIGNALS and row["false"] <= 5
