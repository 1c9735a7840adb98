"""The reference sampler as a study method, on short chains."""

import pytest

from bkfpaper.study import Replicate, Study
from bkfpaper.study.methods.printed import reference_method


def test_the_printed_ratio_acts_as_a_sparser_prior():
    replicate = Replicate(Study("scenario1", known_precision=True, draws=100))
    (_, printed), (selected, corrected) = (
        reference_method(as_printed, replicate, iterations=1500) for as_printed in (True, False)
    )
    assert printed["size"] + 2 < corrected["size"]
    assert corrected["size"] == pytest.approx(replicate.fit.draws.size.mean(), abs=2.5)
    assert set(selected) >= set(range(6))


@pytest.mark.parametrize(
    ("study", "cause"),
    [(Study("scenario1", preset="default"), "preset"), (Study("aft"), "censored")],
)
def test_studies_that_it_cannot_follow_are_refused(study, cause):
    with pytest.raises(ValueError, match=cause):
        reference_method(True, Replicate(study))
