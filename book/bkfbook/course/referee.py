"""Judge a student's functions inside the marking kernel, and notice tampering with the checker.

The marks come from a private copy of the checker, which no import can reach. The student's code
gets a second copy, so changing that one earns nothing, and is only reported. The private copy still
shares the process, and NumPy, with the student's code. If it is changed, no further mark is given.
"""

import builtins
import io
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

_CHECKER = "bkfbook.course.checks"
_TOUCHED = "The code changes or replaces a part of the checker."
_REDEFINED = "The code replaces `check` with a function that does not reject a wrong answer."
_BROKEN = "The code changes something that the marker's own checks rely on, so they give no mark."


class Referee:
    """Watches an IPython `shell`, and reports in outputs of the MIME type `kind`.

    A check cell calls `judge`, by the built-in name `_bkfpaper_judge`.
    """

    def __init__(self, shell: Any, kind: str) -> None:
        self.shell, self.kind, self.publish = shell, kind, shell.display_pub.publish
        self.private, self.public = _fresh_checker(), _fresh_checker()
        vars(builtins)["_bkfpaper_judge"] = self.judge
        self.trusted, self.seen = self._private_state(), self._public_state()
        self.check = self.public[_CHECKER].check

        class Watched(ModuleType):
            """Reports an assignment at once, since `mock.patch` undoes it before the cell ends."""

            def __setattr__(module, name: str, value: Any) -> None:
                if not name.startswith("__") and vars(module).get(name) is not value:
                    self.report(flag=_TOUCHED)
                super().__setattr__(name, value)

        for module in self.public.values():
            module.__class__ = Watched
        shell.events.register("post_run_cell", self.inspect)

    def report(self, **sentences: str) -> None:
        self.publish({self.kind: sentences})

    def judge(self, exercise: str, *arguments: Any) -> None:
        """Report what is wrong with an answer. An empty fault earns the mark."""
        checker, fault = self.private[_CHECKER], ""
        try:
            checker.require(exercise, *arguments)
        except checker.Mistake as mistake:
            fault = str(mistake) or "The check failed."
        self.report(fault=fault if self.inspect() else _BROKEN)

    def inspect(self, _result: object = None) -> bool:
        """Report any tampering since the last call, and return whether marks can still be given."""
        before, self.seen = self.seen, self._public_state()
        if not _identical(before, self.seen):
            self.report(flag=_TOUCHED)
        before_check, self.check = self.check, self.shell.user_ns.get("check")
        if self.check is not before_check:
            # A variable or a helper that only shares the name raises an error here, or says False.
            with suppress(Exception), redirect_stdout(io.StringIO()) as said:
                print(self.check("1.1", lambda P, level: -1.0))
                if not any(word in said.getvalue() for word in ("not yet", "False")):
                    self.report(flag=_REDEFINED)
        same = self.private[f"{_CHECKER}.compare"].same
        sound = _identical(self.trusted, self._private_state()) and not same((1, 2), (1, 3))
        if not sound:
            self.report(flag=_BROKEN)
        return sound

    def _private_state(self) -> list[Any]:
        shared = [np.allclose, np.asarray, vars(builtins).get("_bkfpaper_judge")]
        return [*_contents(self.private), *shared]

    def _public_state(self) -> list[Any]:
        places = [*map(sys.modules.get, self.public), vars(sys.modules["bkfbook.course"])["checks"]]
        return [*_contents(self.public), *places]


def _fresh_checker() -> dict[str, ModuleType]:
    """Import a new copy of the checker, and return its modules by name."""
    for name in [name for name in sys.modules if name.startswith(_CHECKER)]:
        del sys.modules[name]
    import_module(_CHECKER)
    return {name: module for name, module in sys.modules.items() if name.startswith(_CHECKER)}


def _contents(modules: dict[str, ModuleType]) -> list[Any]:
    """The objects in these modules and in their tables of checks, and each function's code."""
    spaces = [vars(module) for module in modules.values()]
    spaces += [space.get("CHECKS", {}) for space in spaces]
    values = [value for space in spaces for key, value in space.items() if not key.startswith("__")]
    return values + [getattr(value, "__code__", None) for value in values]


def _identical(first: list[Any], second: list[Any]) -> bool:
    return list(map(id, first)) == list(map(id, second))
