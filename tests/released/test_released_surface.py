"""A program written against a release keeps working."""

import inspect
from importlib import import_module

import pytest

import bkfpaper as bkf
from tests.released import cases, surface
from tests.released.fixtures import FIRST, HERE, RELEASES, each, read

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")


@each("names")
def test_a_name_imports_and_takes_the_released_calls(release, case, then):
    value = surface.resolve(*case.split("; "))
    if "parameters" in then:
        faults = surface.broken_calls(surface.parameters(value), then["parameters"])
        if release == FIRST and value in (bkf.fit, bkf.KnockoffSelector):
            # This default is tested by what it does.
            faults = [fault for fault in faults if not fault.startswith("the default of method ")]
        assert faults == []
    for name, parameters in then.get("members", {}).items():
        assert inspect.isclass(value)
        assert name in surface.members(value)
        if parameters is not None:
            now = surface.parameters(getattr(value, name))
            assert surface.broken_calls(now, parameters) == [], name


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        (lambda a, b=1, new=0, *, c=2: None, False),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=3: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, True),
        (lambda a, b=1: None, True),
    ],
)
def test_the_comparison_of_signatures_sees_a_break(now, breaks):
    then = surface.parameters(lambda a, b=1, *, c=2: None)
    assert bool(surface.broken_calls(surface.parameters(now), then)) == breaks


def test_the_default_method_is_latent():
    X, y, _ = cases.data()
    assert bkf.fit(X, y, progress=False, **cases.SHORT).settings.method == "latent"
    selector = bkf.KnockoffSelector(draws=20, warmup=3, random_state=1).fit(X, y)
    assert selector.fit_.settings.method == "latent"


@each("flags")
def test_every_flag_and_choice_remains(release, case, then):
    flags = surface.flags(case)
    for name, old in then.items():
        now = flags[name]
        assert (now["nargs"], now["default"]) == (old["nargs"], old["default"]), name
        assert not now["choices"] or set(old["choices"]) <= set(now["choices"]), name
        assert old["choices"] or not now["choices"], name
    required = {name for name, flag in flags.items() if flag["required"]}
    commands = {name.split()[0] for name in then}
    for name in required:
        assert name.split()[0] not in commands or then[name]["required"], name


@pytest.mark.parametrize("case", cases.COMMANDS)
def test_json_output_keeps_its_keys(case, tmp_path):
    then = {key for release in RELEASES for key in read(release, "keys")["outputs"][case]}
    assert then <= set(cases.json_keys(case, tmp_path))


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("table", ["METHODS", "SCENARIOS"])
def test_a_study_can_name_what_it_could(release, table):
    assert set(read(release, "keys")[table]) <= set(getattr(bkf.study, table))


@pytest.mark.parametrize("release", RELEASES)
def test_a_pickle_finds_its_classes(release):
    for module, name in read(release, "keys")["pickled"]:
        assert inspect.isclass(cases.unpickled_class(module, name))


@pytest.mark.parametrize("release", RELEASES)
def test_every_module_path_imports(release):
    lost = {}
    for path in read(release, "modules")["paths"]:
        try:
            import_module(path)
        except ImportError as error:
            lost[path] = str(error)
    assert lost == {}


@pytest.mark.parametrize("release", RELEASES)
def test_every_notebook_remains_with_its_parameters(release):
    now, then = surface.notebook_parameters(HERE.parents[1]), read(release, "notebooks")
    assert set(then) <= set(now)
    assert [(page, name) for page in then for name in then[page] if name not in now[page]] == []
