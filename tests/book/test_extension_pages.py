"""The numbers typed in the pages on real tables, wide data and sets match the stored rows."""

from pathlib import Path

import numpy as np
import pandas as pd

from bkfpaper.inputs.clusters import LARGEST, LOOSEST, NEIGHBOURS, WHOLE_UP_TO
from bkfpaper.model.sets import WEAKEST
from bkfpaper.model.settings import BLOCK_SIZE, FIRST_BLOCK_SIZE, ONE_GRAPH_UP_TO
from bkfpaper.study import store, summarise
from bkfpaper.study.designs import wide
from bkfpaper.study.designs.untidy import UNTIDY_SCENARIOS, untidy_study
from bkfpaper.study.methods.set_peers import CUTS, KNOCKPY_GROUPS
from bkfpaper.study.runner import as_frame

ROOT = Path(__file__).parents[2]


def stored(study, replicates):
    rows = store.read_rows(ROOT / "data" / "results", study)
    return as_frame(row for (index, _), row in rows.items() if index < replicates)


def means(make_study, designs, replicates, metric):
    """A row for each design, and a column for each method."""
    frames = {name: stored(make_study(name), replicates) for name in designs}
    return pd.DataFrame({k: rows.groupby("method")[metric].mean() for k, rows in frames.items()}).T


def unsaid(page, *phrases):
    source = (ROOT / "notebooks" / f"{page}.py").read_text("utf-8")
    text = " ".join(source.replace("\n#", " ").split())
    return [phrase for phrase in phrases if phrase not in text]


def test_a_real_table():
    fdr, power = (means(untidy_study, UNTIDY_SCENARIOS, 100, name) for name in ("fdr", "tpr"))
    study = untidy_study("no_holes")
    beta = study.data().beta
    assert not unsaid(
        "real-table",
        f"{study.n} rows of {len(beta)} correlated",
        f"{np.count_nonzero(beta)} are signals. The target FDR is {study.q:g},",
        f"averaged method's FDR is at most {fdr['fit_averaged'].max():.3f}",
        f"latent method's at most {fdr['fit_latent'].max():.3f}",
        f"means raises the FDR to {fdr.loc['holes_in_signals', 'fit_means']:.2f}",
        f"confounder raises it to {fdr.loc['confounder', 'fit_unadjusted']:.2f}",
    )
    assert (power["fit_latent"] < power["fit_averaged"] - 0.2).all()
    assert fdr["fit_as_numbers"].max() < study.q
    assert (power["fit_as_numbers"] - power["fit_averaged"]).max() < 0


def test_thousands_of_columns():
    mean = {
        metric: means(wide.wide_study, wide.BLOCK_SCENARIOS, wide.REPLICATES, metric)
        for metric in ("fdr", "tpr", "column_fdr", "set_fdr", "set_power")
    }
    reported = [("fdr", "fit_averaged"), ("column_fdr", "sets"), ("set_fdr", "sets")]
    highest = max(mean[metric][method].max() for metric, method in reported)
    sets, columns = mean["set_power"]["sets"], mean["tpr"]["fit_averaged"]
    paired = means(wide.wide_study, wide.ONE_GRAPH, wide.ONE_GRAPH_REPLICATES, "tpr")
    ratio, study = paired["fit_averaged"] / paired["averaged"], wide.wide_study("wide_ar")
    assert not unsaid(
        "wide",
        f"above {ONE_GRAPH_UP_TO} columns for the averaged method, and above {WHOLE_UP_TO:,} for",
        f"They start at {FIRST_BLOCK_SIZE},",
        f"its {NEIGHBOURS} most correlated",
        f"at most {BLOCK_SIZE} columns",
        f"serves {study.responses} responses",
        f"blocks of {BLOCK_SIZE} and {study.chains} chains of {study.draws} draws",
        f"target of {study.q:g}, and the highest is {highest:.3f}",
        f"power of {sets['wide_ar']:.2f} and columns without groups {columns['wide_ar']:.2f}",
        f"{ratio.min():.2f} to {ratio.max():.2f} times the power",
    )
    assert (sets - columns).idxmax() == "wide_ar"
    assert max(sets["wide_spectra"], columns["wide_spectra"]) < 0.01


def test_near_copies_and_sets():
    power, fdr, single = (
        means(wide.wide_study, wide.SET_SCENARIOS, wide.SET_REPLICATES, metric)
        for metric in ("set_power", "set_fdr", "tpr")
    )
    share = power["sets_calibrated"] / power["pyblip"]
    gain = power["sets_calibrated"] / single["fit_calibrated"]
    many, study = power.loc["sets_many"], wide.wide_study("sets_many")
    assert not unsaid(
        "sets",
        f"at least {LOOSEST}, up to {LARGEST} columns",
        f"a bound of {WEAKEST} or more",
        *("{} × {}".format(*wide.wide_study(name).data().X.shape) for name in wide.SET_SCENARIOS),
        f"{study.chains} chains of {study.draws} draws",
        f"coverage of {1 - study.q:g}",
        "correlations of {} and {}".format(*CUTS),
        f"{share.min():.2f} to {share.max():.2f} of its power",
        f"{gain.min():.1f} to {gain.max():.1f} times",
        f"{many['sets_calibrated']:.2f}, against {many['susie']:.2f} for SuSiE",
        f"{many[list(KNOCKPY_GROUPS)].max():.2f} for knockpy",
        f"sets' FDR is at most {fdr['sets_calibrated'].max():.3f}",
        f"pyblip reaches {fdr['pyblip'].max():.3f}",
        f"SuSiE's reaches {fdr['susie'].max():.2f}",
        f"With {wide.SET_REPLICATES} replicates",
    )
    assert (power.idxmax(axis=1) == "pyblip").all()
    for rival, is_within_error in {"pyblip": True, "susie": False}.items():
        rows = stored(wide.wide_study(fdr[rival].idxmax()), wide.SET_REPLICATES)
        rate = summarise(rows, ["set_fdr"]).loc[rival, "set_fdr"]
        assert (rate["mean"] <= study.q + 2 * rate["se"]) == is_within_error
