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
# # Provenance

# %% tags=["hide-input"]
import pandas as pd

from bkfbook.folder import book_folder
from bkfbook.notebook.display import say, table
from bkfbook.site.provenance import page_records, study_records, version_table

listed = page_records(book_folder())
pages = {name: record for name, record in listed.items() if record}
studies = study_records(book_folder() / "data" / "results")
quick_pages = [name for name, record in pages.items() if record["parameters"].get("quick")]
missing = [f"`{name}`" for name in listed if name not in pages]

say(f"""
    **The {len(pages)} executed pages took
    {sum(record["seconds"] for record in pages.values()) / 60:.1f} minutes in all, and the
    {len(studies)} stored studies
    {sum(record["seconds"] for record in studies.values()) / 3600:.1f} hours.** Both are sums of
    elapsed times over work that ran side by side.
    [Rerunning the book](../book/rerun.md) shows how to repeat any of it.
""")
if quick_pages:
    say(f"This is a quick build: {len(quick_pages)} of the pages made a shortened run.")
if unverified := sum(record["unverified"] for record in studies.values()):
    say(f"{unverified:,} stored rows have no fingerprint, so they are unverified against the code.")
if missing:
    say(f"Not run in this copy of the book: {', '.join(missing)}.")

# %% [markdown]
# ## Versions

# %% tags=["hide-input"]
used = {
    "Pages": [record.get("software", {}) for record in pages.values()],
    "Stored studies": [one for record in studies.values() for one in record["software"]],
}
table(
    version_table(used),
    "The versions recorded when each result was computed. A dash marks a package that is not "
    "recorded. `constraints.txt` pins these and everything that they depend on.",
)

# %% [markdown]
# ## Pages

# %% tags=["hide-input"]
rows = [
    {
        "Page": f"[{name}]({name}.ipynb)",
        "Seed": record.get("seed"),
        "Set for this run": ", ".join(f"`{k}={v!r}`" for k, v in record["parameters"].items()),
        "Finished (UTC)": record.get("finished"),
        "Seconds": record["seconds"],
    }
    for name, record in pages.items()
]
if rows:
    table(
        pd.DataFrame(rows, dtype=object).astype({"Seconds": float}),
        "Each page's run, including the start of its kernel. A dash marks a page with no `seed` "
        "parameter: any seeds that it uses are in its code, or are those of the studies below.",
        digits=1,
    )

# %% [markdown]
# ## Stored studies

# %% tags=["hide-input"]
sizes = pd.DataFrame.from_dict(
    studies, orient="index", columns=["seed", "replicates", "methods", "seconds"]
)
table(
    sizes.rename(columns=str.capitalize).rename(index="`{}`".format).rename_axis("Study"),
    "The files in `data/results`, whose first lines hold the studies' full settings. Every "
    "replicate and method draws from its own stream, derived from the seed.",
    digits=0,
)
