"""A seed gives what it gave in a release, up to another processor's rounding."""

import pytest

import bkfpaper as bkf
from bkfpaper.model.audit import PATTERNS
from tests.released import cases
from tests.released.fixtures import FIRST, SECOND, each, read

pytestmark = pytest.mark.filterwarnings(
    "ignore::bkfpaper.ConvergenceWarning", "ignore::bkfpaper.DataWarning"
)

TOLERANCE = 1e-4
LATENT, AVERAGED, COMPARATORS = (
    read(FIRST, name) for name in ("latent", "averaged", "comparators")
)


@pytest.fixture(autouse=True)
def deliberate_changes_undone(request, monkeypatch):
    """The graph of the learnt prior, and the audit's further patterns and restored effects."""
    if "release" in request.fixturenames:  # The second release had made these changes.
        return
    monkeypatch.setattr("bkfpaper.model.sampler.neighbourhood", lambda precision: None)
    monkeypatch.setattr("bkfpaper.model.audit.PATTERNS", PATTERNS[:5])
    monkeypatch.setattr("bkfpaper.model.audit._restore_plain_effects", lambda *arrays: None)


def answers(method, case):
    if case == "audit":
        return cases.audited(method)
    return cases.answers(cases.fit(method, **cases.AVERAGED[case]))


@pytest.mark.parametrize("case", LATENT)
def test_the_latent_method(case):
    cases.assert_same(answers("latent", case), LATENT[case], TOLERANCE)


@pytest.mark.parametrize("case", AVERAGED)
def test_the_averaged_method(case):
    cases.assert_same(answers("averaged", case), AVERAGED[case], TOLERANCE)


@pytest.mark.parametrize("case", COMPARATORS)
def test_the_bayesian_comparators(case):
    cases.assert_same(cases.compared(case), COMPARATORS[case], TOLERANCE)


@each("seeded", [SECOND])
def test_the_fits_that_came_with_the_second_release(release, case, then):
    cases.assert_same(cases.answers(cases.newer_fit(case)), then, TOLERANCE)


def test_the_tolerance_sees_a_slightly_changed_prior():
    now = cases.answers(
        cases.fit("latent", "multinomial", prior=bkf.Prior.preset("default").replace(h=1.05))
    )
    with pytest.raises(AssertionError):
        cases.assert_same(now["draws"], LATENT["multinomial"]["draws"], TOLERANCE)


@pytest.mark.parametrize("family", cases.FAMILIES)
@pytest.mark.parametrize(("method", "then"), [("latent", LATENT), ("averaged", AVERAGED)])
def test_the_tolerance_passes_rounding(family, method, then):
    X, y, event = cases.data(family)
    X += 1e-13 * X**2
    fit = bkf.fit(X, y, family=family, event=event, method=method, progress=False, **cases.SHORT)
    cases.assert_same(cases.answers(fit), then[family], TOLERANCE)
