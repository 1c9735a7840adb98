# ---
# jupyter:
#   jupytext:
#     text_representation:
#       extension: .py
#       format_name: percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own data
#
# Which columns of your table affect the response? This notebook reads a file, selects columns at a
# target false discovery rate (FDR), and checks the fit. Left as it is, it analyses all 97 men of
# the prostate data, untransformed.

# %% [markdown]
# To run it on your own file:
#
# ```bash
# jupytext --to ipynb notebooks/your-data.py -o your-data.ipynb
# papermill your-data.ipynb result.ipynb \
#   -p data trial.csv -p response days -p event died \
#   -y '{adjust: [age, sex], drop: [id]}'
# ```

# %% tags=["parameters"]
data = ""  # a file with a row for each case; empty for the prostate data
response = "lpsa"
event = ""  # for survival times: a column that is 1 if the event was seen, and 0 if censored
adjust = []  # columns that are always in the model, and are never tested
drop = []  # columns to leave out
method = "calibrated"  # or "averaged", "latent" or "bayesknock"
q = 0.1  # the target false discovery rate
seed = 0

# %%
import pandas as pd

import bkfpaper as bkf
from bkfbook.notebook.display import keep, say, setup, show, table
from bkfpaper.inputs.bundled import sources_root
from bkfpaper.tables import find_column

setup()

# %% [markdown]
# ## Read the table
#
# `read_table` opens text files, workbooks and the files of statistical programs, and says what it
# had to assume. Every column that you do not name is tested, so `drop` any identifier, and anything
# that was measured after the response. Rows without a response are left out.

# %%
path = data or sources_root() / "data" / "prostate.csv"
frame = bkf.read_table(path, drop=drop)
outcome = [find_column(frame.columns, name) for name in [response, *filter(None, [event])]]
cases = frame.dropna(subset=outcome)
X, y = cases.drop(columns=outcome), cases[outcome[0]]

print(*frame.attrs["notes"], f"{len(cases)} of the {len(frame)} rows have a response.", sep="\n")
table(cases.iloc[:5, :12], "The first rows and columns, as they were read.", digits=2)

# %% [markdown]
# ## Fit
#
# We <a data-page="../book/advice.md">advise</a> the averaged method with calibration, and
# `"bayesknock"` is the paper's method. Choose before you look: trying each and reporting the
# longest list controls nothing.

# %%
choices = {
    "calibrated": {"method": "averaged", "calibrate": True},
    "averaged": {"method": "averaged"},
    "latent": {"method": "latent"},
    "bayesknock": {"method": "latent", "preset": "manuscript"},
}
if method not in choices:
    raise ValueError(f"method must be one of {', '.join(choices)}; got {method!r}.")

# %% [markdown]
# The kind of response decides the <a data-page="../book/families.md">family</a>. For ratings or
# counts, change it to `"ordinal"`. Missing covariates are imputed, which assumes that they are
# missing at random. Any notes and warnings appear under this cell: read them before the selection.

# %%
if event:
    kind = {"family": "aft", "event": cases[outcome[1]]}
elif y.nunique() == 2:
    kind = {"family": "probit"}
else:
    kind = {"family": "gaussian" if pd.api.types.is_numeric_dtype(y) else "multinomial"}

fit = bkf.fit(X, y, adjust=adjust, missing="impute", seed=seed, **kind, **choices[method])
print(f"The family is {fit.family}.", *fit.notes, sep="\n")

# %% [markdown]
# ## The selection
#
# Each column has an upper `bound` on the probability that it has no effect, so small is strong.
# Columns are selected from the smallest bound upwards, for as long as their running mean, `bfdr`,
# is at most $q$. Calibration replaces $q$ by a cut that it finds by simulation. A column that is
# left out has not been shown to be irrelevant.

# %%
summary = fit.summary(q).rename_axis("variable")
keep("results", summary)
strongest = summary.sort_values("bound").head(max(20, summary["selected"].sum()))
columns = ["bound", "bfdr", "selected", "effect", "effect_low", "effect_high"]
table(strongest[columns], "The strongest columns, with their effects and 95% intervals.")
show(fit.plot_selection(q), "The bounds in increasing order.", alt="Bars of the bounds.")

# %% [markdown]
# A column's statistic $W$ is positive when it is in the model, and negative when its knockoff has
# taken its place. A calibrated fit also has an audit, which plants known effects in your covariates
# and counts the false discoveries. That is evidence from simulation, and not a theorem.

# %%
show(fit.plot_statistics(q), "The posterior of each $W$.", alt="Histograms of the statistics.")
if fit.calibration is not None:
    caption = "The audit: error and power on simulated responses."
    show(fit.calibration.plot(q), caption, alt="Curves of the simulated FDR and power.")

# %% [markdown]
# ## Have the chains converged?
#
# If the chains agree, their traces overlap and `r_hat` is near 1. If a bound is within two Monte
# Carlo errors (`mcse`) of changing the selection, give `bkf.fit` more `draws`.
# <a data-page="../book/guide.md">The guide</a> describes its other options.

# %%
show(fit.plot_trace(q), "The chains, draw by draw.", alt="Trace plots of the chains.")
table(fit.diagnostics().nlargest(5, "r_hat"), "The five largest values of `r_hat`.", {"ess": 0})

# %% tags=["result"]
source = f"`{data}`" if data else "the prostate data"
say(f"""
    **The response is `{y.name}`, in {fit.n_rows} rows of {source}, and the method is `{method}`.**
    {fit.verdict(q)}
""")
