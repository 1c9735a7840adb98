"""The architecture page leads a reader to each of the manuscript's steps, in both samplers."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "bkfpaper"


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_the_functions_in_the_table_exist_and_the_step_is_labelled(step):
    page = (ROOT / "book" / "architecture.md").read_text("utf-8")
    ((plain, fast),) = re.findall(rf"^\| {step}\. .*? \| (.*?) \| (.*?) \|$", page, re.MULTILINE)
    *fast_names, fast_file = re.findall(r"`(.*?)`", fast)
    for file, names in [("reference.py", re.findall(r"`(.*?)`", plain)), (fast_file, fast_names)]:
        source = (PACKAGE / file).read_text("utf-8")
        assert names
        assert set(names) <= set(re.findall(r"def (\w+)\(", source))
        assert f"Step {step} of the manuscript's sampler" in source
