"""Module paths of earlier releases, which users' programs, notebooks and pickles still name.

The keys of both tables are paths within `bkfpaper`. No file stands at any of them: `install` adds
an import hook that answers for them.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

# Modules that moved whole. The old path gives the very same module, and a package's submodules.
MOVED = {
    "book.build": "bkfbook.site.build",
    "book.checks": "bkfbook.course.checks",
    "book.citations": "bkfbook.site.citations",
    "book.comparison_plots": "bkfbook.legacy.comparison_plots",
    "book.contest_tables": "bkfbook.legacy.contest_tables",
    "book.copy": "bkfbook.site.copy",
    "book.course": "bkfbook.course.exercises",
    "book.display": "bkfbook.notebook.display",
    "book.execute": "bkfbook.site.execute",
    "book.explorer": "bkfbook.figures.explorer",
    "book.extension": "bkfbook.site.extension",
    "book.folder": "bkfbook.folder",
    "book.illustrations": "bkfbook.figures.illustrations",
    "book.interactive": "bkfbook.figures.interactive",
    "book.launch": "bkfbook.site.launch",
    "book.manuscript": "bkfbook.replication.manuscript",
    "book.marking": "bkfbook.course.marking",
    "book.markup": "bkfbook.site.markup",
    "book.needed": "bkfbook.course.needed",
    "book.notebook": "bkfbook.site.source",
    "book.numbering": "bkfbook.site.numbering",
    "book.pages": "bkfbook.site.pages",
    "book.provenance": "bkfbook.site.provenance",
    "book.repository": "bkfbook.site.repository",
    "book.results": "bkfbook.notebook.results",
    "book.runs": "bkfbook.notebook.runs",
    "book.scorecard": "bkfbook.replication.scorecard",
    "book.slides": "bkfbook.course.slides",
    "book.stress_tables": "bkfbook.legacy.stress_tables",
    "book.student": "bkfbook.course.student",
    "book.submissions": "bkfbook.course.submissions",
    "book.verdicts": "bkfbook.replication.verdicts",
    "book.worker": "bkfbook.site.worker",
    "cli.book": "bkfbook.commands.book",
    "cli.copy": "bkfbook.commands.copy",
    "cli.mark": "bkfbook.commands.mark",
    "cli.wording": "bkfpaper.cli.flags",
    "inputs.tables": "bkfpaper.tables",
    "model.layers": "bkfpaper.model.augmented",
    "model.reference": "bkfpaper.reference",
    "output.audit_plot": "bkfpaper.output.plots.audit",
    "output.network": "bkfpaper.output.plots.network",
    "output.sets_plot": "bkfpaper.output.plots.sets",
    "posterior.audit_plot": "bkfpaper.output.plots.audit",
    "posterior.network": "bkfpaper.output.plots.network",
    "posterior.plots": "bkfpaper.output.plots",
    "posterior.style": "bkfpaper.output.style",
    "study.contest": "bkfpaper.study.designs.contest",
    "study.exact": "bkfbook.theory.exact",
    "study.fingerprint": "bkfpaper.study.store.fingerprint",
    "study.freshness": "bkfpaper.study.store.freshness",
    "study.limits": "bkfbook.performance.limits",
    "study.measurements": "bkfbook.performance.measurements",
    "study.peers": "bkfpaper.study.methods.peers",
    "study.performance": "bkfbook.performance.measure",
    "study.printed": "bkfpaper.study.methods.printed",
    "study.reference": "bkfpaper.reference",
    "study.scenarios": "bkfpaper.study.designs.scenarios",
    "study.set_peers": "bkfpaper.study.methods.set_peers",
    "study.shared_draws": "bkfpaper.study.methods.shared_draws",
    "study.stress": "bkfpaper.study.designs.stress",
    "study.theory": "bkfbook.theory",
    "study.timing": "bkfbook.performance.timing",
    "study.upkeep": "bkfpaper.study.store.upkeep",
}
# Modules that were taken apart. The old path gives a module with the contents of all the parts.
SPLIT = {
    "book": (),
    "book.claims": ("bkfbook.replication.claims", "bkfbook.replication.claim_scores"),
    "book.comparison": ("bkfbook.replication.comparison", "bkfbook.legacy.comparison"),
    "inputs.patterns": (
        "bkfpaper.inputs.suspicions.patterns",
        "bkfpaper.inputs.suspicions.row_patterns",
    ),
    "inputs.response": ("bkfpaper.inputs.containers", "bkfpaper.model.families"),
    "inputs.tables.limits": ("bkfpaper.tables.source",),
    "inputs.tables.missing": ("bkfpaper.tables.names",),
    "model.graph": ("bkfpaper.model.covariates.graph", "bkfpaper.model.covariates.known"),
    "model.planting": ("bkfpaper.model.families.aft", "bkfpaper.model.audit"),
    "model.response": ("bkfpaper.model.chains", "bkfpaper.model.families.multinomial"),
    "model.schedule": ("bkfpaper.model.sampler", "bkfpaper.model.methods"),
    "posterior.calibration": ("bkfpaper.model.audit", "bkfpaper.result"),
    "posterior.result": ("bkfpaper.posterior.answers", "bkfpaper.result"),
    "posterior.storage": ("bkfpaper.output.storage", "bkfpaper.result"),
    "study.growth": ("bkfpaper.study.designs.growth", "bkfpaper.study.methods.mixing"),
    "study.theory.verdicts": ("bkfbook.theory.verdicts", "bkfbook.legacy.check_sentences"),
    "study.untidy": ("bkfpaper.study.designs.untidy", "bkfpaper.study.methods.naive"),
    "study.wide": ("bkfpaper.study.designs.wide", "bkfpaper.study.methods.sets"),
}


def install() -> None:
    """Let the old paths be imported."""
    # It goes first, or Python would load a second copy of a moved package's submodules.
    sys.meta_path.insert(0, _OldPaths())


def old_submodules(package: str) -> Callable[[str], ModuleType]:
    """A ``__getattr__`` for a package, so that its former submodules are still its attributes."""

    def find(name: str) -> ModuleType:
        if _OldPaths().find_spec(f"{package}.{name}", None) is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find


def _new_path(name: str) -> str | None:
    """Where the module with this full name is now, or None if it has not moved."""
    for old, new in MOVED.items():
        if f"{name}.".startswith(f"bkfpaper.{old}."):
            return new + name.removeprefix(f"bkfpaper.{old}")
    return None


class _OldPaths(MetaPathFinder, Loader):
    """The import hook."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, within = name.partition(".")
        if package == "bkfpaper" and (within in SPLIT or _new_path(name)):
            return ModuleSpec(name, self, is_package=within == "book")
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        within = name.removeprefix("bkfpaper.")
        if within not in SPLIT:  # An import returns what is left in sys.modules.
            sys.modules[name] = import_module(str(_new_path(name)))
            return
        for part in SPLIT[within]:
            contents = vars(import_module(part))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})

    def get_code(self, name: str) -> CodeType:
        """What ``python -m`` runs for an old path."""
        source = f"import runpy; runpy.run_module({_new_path(name)!r}, run_name='__main__')"
        return compile(source, name, "exec")
