"""Tables and sentences that set a study's results beside the manuscript's."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from bkfbook.replication.comparison import HEADINGS, in_prose
from bkfbook.replication.manuscript import reported, reported_selection, table_of
from bkfbook.replication.verdicts import ERRORS, MARGIN, ROUNDING
from bkfpaper.study import METHODS, Study, summarise

FEWEST_REPLICATES = 10  # With fewer, a standard error is too rough to judge a difference by.

# For the methods whose titles do not read well in a sentence.
_NAMES = {
    "latent": "BayesKnock",
    "knockoff_exact": "knockoff+ with the true Σ",
    "knockoff_glasso": "knockoff+ with an estimated Σ",
    "knockoff_exact_0": "the offset-0 filter with the true Σ",
    "knockoff_glasso_0": "the offset-0 filter with an estimated Σ",
    "knockoff_maxent": "knockoff+ with maximum-entropy $s$",
    "derandomised": "the derandomised filter",
    "lasso": "the lasso",
    "spike_slab": "spike-and-slab",
    "spike_slab_bfdr": "spike-and-slab with Newton's rule",
    "joint": "the Joint model with $a = -2.75$",
    "joint_same_prior": "the Joint model with BayesKnock's prior",
    "nonlocal": "the non-local prior",
}
_SYMBOLS = {
    "v0": "v_0",
    "v1": "v_1",
    "a_sigma": r"a_\sigma",
    "b_sigma": r"b_\sigma",
    "xi": r"\xi",
    "theta": r"\theta",
}


def paragraph(*sentences: str) -> str:
    """The sentences on one line, each starting with a capital. Empty ones are left out."""
    lines = [" ".join(sentence.split()) for sentence in sentences]
    return " ".join(
        re.sub(r"^\**[a-z]", lambda start: start[0].upper(), line) for line in lines if line
    )


def tidy(summary: pd.DataFrame, metrics: Sequence[str] = ("fdr", "tpr")) -> pd.DataFrame:
    """A summary with plain columns: its index, then each metric's mean and ``_se``."""
    columns = {
        metric + suffix: summary[metric, part]
        for metric in metrics
        for part, suffix in (("mean", ""), ("se", "_se"))
    }
    return pd.DataFrame(columns).reset_index()


def named(method: str) -> str:
    """A method's name for the middle of a sentence."""
    return _NAMES.get(method) or f"the method “{METHODS[method].title}”"


def lead_method(methods: Iterable[str]) -> str:
    """The method that a page's finding is about: BayesKnock if it was run, or else the first."""
    methods = list(methods)
    return "latent" if "latent" in methods else methods[0]


def setting(name: str, value: float) -> str:
    """``$v_1 = 0.01$``."""
    return f"${_SYMBOLS.get(name, name)} = {value:g}$"


def with_error(mean: float, error: float) -> str:
    """``0.047(.007)``, with any error in small type. An undefined mean is a dash."""
    if np.isnan(mean):
        return "–"
    text = f"{mean:z.3f}".replace("-", "−")
    small = f"{error:.3f}".removeprefix("0")
    return text if np.isnan(error) else f"{text}<sub>({small})</sub>"


def cells(summary: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """A column of means for each metric of a summary, with standard errors in brackets."""
    columns = {
        HEADINGS[metric]: [with_error(*pair) for pair in summary[metric][["mean", "se"]].to_numpy()]
        for metric in metrics
    }
    return pd.DataFrame(columns, index=summary.index)


def titled(frame: pd.DataFrame) -> pd.DataFrame:
    """A table indexed by method, with titles for the methods' names."""
    return frame.rename(index=lambda name: METHODS[name].title).rename_axis("Method")


def side_by_side(summary: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """A row for each method, followed by the manuscript's row for it if there is one."""
    metrics = list(summary.columns.unique(0))
    ours, theirs = cells(summary, metrics), cells(reported_selection(scenario), metrics)
    lines = []
    for method in summary.index:
        lines.append(ours.loc[method].rename(METHODS[method].title))
        if method in theirs.index:
            lines.append(("*" + theirs.loc[method] + "*").rename("&emsp;*in the manuscript*"))
    return pd.DataFrame(lines).rename_axis("Method")


def gaps(summary: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """Each FDR and TPR that both studies report, with a verdict by the scorecard's rule."""
    theirs = reported_selection(scenario)
    records = []
    for method in summary.index.intersection(theirs.index):
        for metric in ("fdr", "tpr"):
            a, b = summary.loc[method, metric], theirs.loc[method, metric]
            gap = abs(a["mean"] - b["mean"])
            verdict = "close" if gap <= MARGIN else "differs"
            if gap <= ROUNDING + ERRORS * np.hypot(a["se"], b["se"]):
                verdict = "agrees"
            records.append((method, metric, a["mean"], b["mean"], verdict))
    return pd.DataFrame(records, columns=["method", "metric", "ours", "manuscript", "verdict"])


def describe_gaps(summary: pd.DataFrame, scenario: str, replicates: int | None = None) -> str:
    """How many rates agree with the manuscript's, and in which direction the others differ.

    It quotes no rates, since the page's figure has them. Too few ``replicates`` get no verdict.
    """
    found, source = gaps(summary, scenario), table_of(scenario)
    if found.empty:
        return f"No method of this run is in {source}."
    if summary["fdr", "se"].isna().all() or (replicates or np.inf) < FEWEST_REPLICATES:
        return f"This run has too few replicates to say whether it agrees with {source}."
    agrees, close, apart = (found[found["verdict"] == v] for v in ("agrees", "close", "differs"))
    ours = in_prose((HEADINGS[m] for m in close.query("method == 'latent'")["metric"]), "")
    text = paragraph(
        f"""**We match {len(agrees)} of the {len(found)} rates that this run shares with
        {source}.** A match means that the difference is within {ERRORS} standard errors.""",
        f"""We miss {len(close)} by {MARGIN:g} or less{ours and f", including BayesKnock's {ours}"}.
        """
        if len(close)
        else "",
        f"We miss {len(apart)} by more than {MARGIN:g}:" if len(apart) else "",
    )
    side = np.where(apart["ours"] > apart["manuscript"], "higher", "lower")
    lines = [
        f"- Our {HEADINGS[metric]} is {way} for {in_prose(map(named, group['method']))}."
        for (metric, way), group in apart.assign(side=side).groupby(["metric", "side"])
    ]
    return "\n".join([text, "", *lines]).strip()


def headline(summary: pd.DataFrame, study: Study) -> str:
    """A page's opening finding, with the manuscript's if the study has its settings."""
    method, theirs = lead_method(summary.index), reported_selection(study.scenario)
    fdr, tpr = (summary.loc[method, (metric, "mean")] for metric in ("fdr", "tpr"))
    beside = other_settings(study)
    if not beside and method in theirs.index:
        means = theirs.loc[method].xs("mean", level=1)
        beside = f"{table_of(study.scenario)} reports {means['tpr']:.0%} and {means['fdr']:.3f}."
    return paragraph(
        f"""**{named(method)} finds {tpr:.0%} of the active variables. Its false discovery rate
        (FDR) is {fdr:.3f}, {"within" if fdr <= study.q else "above"} the target of {study.q:g}.**
        """,
        beside,
    )


def ranking(summary: pd.DataFrame, q: float) -> str:
    """Which method finds most, of those that meet the target. Nothing if only one was run."""
    if len(summary) < 2:
        return ""
    power = summary.loc[summary["fdr", "mean"] <= q, ("tpr", "mean")]
    if power.empty:
        return f"None of the {len(summary)} methods keeps its FDR within the target."
    best = power.index[power == power.max()]
    if len(power) == 1:
        return f"Of the {len(summary)} methods, only {named(best[0])} meets the target."
    return paragraph(
        f"Of the {len(summary)} methods, {len(power)} keep their FDR within the target.",
        f"Among those, {named(best[0])} finds the most active variables."
        if len(best) == 1
        else f"Among those, {len(best)} tie for the most active variables found.",
    )


def changed_settings(study: Study) -> list[str]:
    """Each of n, q and the hyperparameters that is not as in the manuscript's simulations."""
    design = reported("design")["value"]
    usual = Study(study.scenario, n=int(design["n"]), q=design["q"])
    ours, theirs = ({"n": x.n, "q": x.q} | asdict(x.full_prior()) for x in (study, usual))
    return [
        f"{setting(name, value)} instead of {theirs[name]:g}"
        for name, value in ours.items()
        if value != theirs[name]
    ]


def other_settings(study: Study) -> str:
    """Why the study cannot be compared with the manuscript's, after a space; or else nothing."""
    if changed := changed_settings(study):
        return (
            " This run cannot be compared with the manuscript, because it has other settings: "
            f"{in_prose(changed)}."
        )
    return ""


def list_rates(summary: pd.DataFrame) -> str:
    """Every row's FDR and TPR in words, for readers who cannot see a figure of them."""
    return " ".join(f"{row}: {rates(summary, row)}." for row in summary.index)


def rates(summary: pd.DataFrame, method: str) -> str:
    """A method's FDR and TPR, for the middle of a sentence."""
    fdr, tpr = (summary.loc[method, (metric, "mean")] for metric in ("fdr", "tpr"))
    return f"an FDR of {fdr:.3f} and a TPR of {tpr:.2f}"


def measured(summary: pd.DataFrame, **subjects: str) -> str:
    """A sentence with the rates of those methods that were run, each under the given subject."""
    clauses = [
        f"{subject} has {rates(summary, method)}"
        for method, subject in subjects.items()
        if method in summary.index
    ]
    return f"Here {'; '.join(clauses)}." if clauses else ""


def describe_warnings(rows: pd.DataFrame) -> str:
    """How many of each method's runs warned that the answer could change with longer chains."""
    warned = rows["warnings"].map(lambda names: "ConvergenceWarning" in names)
    counts = warned.groupby(rows["method"], sort=False).agg(["sum", "size"])
    parts = [
        f"{count:,} of {size:,} runs of {named(str(method))}"
        for method, (count, size) in counts.iterrows()
        if count
    ]
    if not parts:
        return "No run raised a convergence warning."
    return (
        "The package warns when its chains disagree, or when another seed could move a variable "
        f"into or out of the list. It warned in {in_prose(parts)}. The results include those runs."
    )


def by_setting(runs: dict[str, pd.DataFrame], metrics: Sequence[str]) -> pd.DataFrame:
    """One summary of several studies' rows, labelled by setting, and by method if need be."""
    columns = ["method", "design", *metrics]
    summaries = {}
    for label, rows in runs.items():
        summary = summarise(rows.reindex(columns=columns), metrics)
        for method, line in summary.iterrows():
            name = f"{label}: {METHODS[str(method)].title}" if len(summary) > 1 else label
            summaries[name] = line
    return pd.DataFrame(summaries).T.rename_axis("Setting")


def selections(rows: pd.DataFrame, method: str, p: int) -> np.ndarray:
    """True where a replicate (row) of this method selected a variable (column)."""
    chosen = rows.loc[rows["method"] == method, "selected"]
    return np.array([np.isin(np.arange(p), one) for one in chosen])


def agreement(chosen: np.ndarray) -> dict[str, float]:
    """How far the rows of a true/false matrix of selections agree.

    ``disputed`` is the mean number of variables in just one of two rows. ``overlap`` is the mean
    size of their intersection over that of their union, and is NaN if nothing is ever selected.
    """
    runs, votes = len(chosen), chosen.sum(axis=0)
    both, one = np.sum(votes * (votes - 1)) / 2, np.sum(votes * (runs - votes))
    return {
        "lists": len(np.unique(chosen, axis=0)),
        "disputed": one / (runs * (runs - 1) / 2) if runs > 1 else np.nan,
        "overlap": both / (both + one) if both + one else np.nan,
    }
