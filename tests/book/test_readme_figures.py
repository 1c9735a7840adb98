"""Each figure in the README is what the stored rows give.

After rewording the README, put each new phrase in `phrases`, with its figures computed.
"""

import re
from pathlib import Path

from bkfbook.stress.contest_tables import Standings
from bkfpaper.study import store
from bkfpaper.study.designs import contest
from bkfpaper.study.runner import as_frame, wanted_keys

ROOT = Path(__file__).parents[2]
HEADLINE = "In the [stress study]"  # How the paragraph of results begins.


def stored(study, methods, replicates):
    rows = store.read_rows(ROOT / "data" / "results", study)
    return as_frame(rows[key] for key in wanted_keys(methods, replicates))


def phrases():
    standings = Standings(stored)
    filters, best = (standings.against(x, many=True) for x in (contest.FILTERS, contest.RIVALS))
    held = standings.holds.apply(lambda own: f"{own.sum():.0f} of {own.count()}")
    found = standings.rates.loc[best.index, "tpr"].groupby("method").mean().map("{:.0%}".format)
    failed = standings.rates.xs("calibrated", level="method").query("not holds")["fdr"]
    return [
        f"held an FDR of {standings.q:g}, within two standard errors, in {held['calibrated']}",
        *(f"with {cell.lower()} it had {fdr:.3f}" for cell, fdr in failed.items()),
        f"In the {len(best)} designs with at least {contest.MANY} signals",
        f"it found {found['calibrated']} of them",
        f"in each design found {best['theirs'].mean():.0%}",
        f"knockoff filter {filters['theirs'].mean():.0%}",
        f"Spike-and-slab regression found {found['learnt_spike_slab']}",
        f"in only {held['learnt_spike_slab']} designs",
        f"pyblip found {found['pyblip_columns']}, and held it in {held['pyblip_columns']}",
    ]


def test_the_headline_has_the_stored_figures_and_no_others():
    paragraphs = [
        " ".join(p.split()) for p in (ROOT / "README.md").read_text("utf-8").split("\n\n")
    ]
    (text,) = [paragraph for paragraph in paragraphs if paragraph.startswith(HEADLINE)]
    for phrase in phrases():
        assert phrase in text
        text = text.replace(phrase, "")
    assert not re.findall(r"\d[\d.,]*", text), "These figures are not tied to the data."
