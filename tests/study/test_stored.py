"""The rows in data/results are what the present code computes."""

from pathlib import Path

import pytest

from bkfpaper.study import METHODS, Study, store
from bkfpaper.study.methods.peers import PEER_METHODS, peers_installed
from bkfpaper.study.store.freshness import require_current
from bkfpaper.study.store.upkeep import StoredStudy, is_reproduced

FOLDER = Path(__file__).parents[2] / "data" / "results"


def test_every_file_is_whole_and_has_the_present_fingerprints():
    # One test, so that the studies share their probes however the tests are spread over processes.
    paths, faults = sorted(FOLDER.glob("*.jsonl")), []
    for path in paths:
        stored = StoredStudy(path)
        try:
            if require_current(FOLDER, stored.study, stored.rows):
                faults.append(f"No fingerprint. Run: bkfpaper studies --adopt {path}")
                continue
        except ValueError as error:
            faults.append(str(error))
        for (replicate, name), row in stored.rows.items():
            assert replicate == 0 or (replicate - 1, name) in stored.rows, (path.name, name)
            if METHODS[name].probe and "fingerprint" in row:
                assert row["fingerprint"]["method"], f"The probe of {name} fails for {path.name}."
    assert paths and not faults, "\n".join(faults)


@pytest.mark.parametrize("scenario", ["scenario3", "aft"])
def test_a_wide_latent_row_is_reproduced(scenario):
    # Probes are narrow. Rounding can turn one chain aside, but one match cannot be luck.
    study = Study(scenario)
    rows = store.read_rows(FOLDER, study)
    assert any(is_reproduced(study, rows[i, "latent"]) for i in range(5))


@pytest.mark.skipif(not peers_installed(), reason="needs the peers extra")
@pytest.mark.parametrize("method", PEER_METHODS)
def test_a_peers_large_selection_is_reproduced(method):
    # Peers have no probes.
    study = Study("scenario2", preset="default", chains=4, responses=10)
    rows = [row for key, row in store.read_rows(FOLDER, study).items() if key[1] == method]
    rows.sort(key=lambda row: -len(row["selected"]))
    assert any(is_reproduced(study, row) for row in rows[:3])
