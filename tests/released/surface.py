"""Describe names, signatures and flags. This runs on the released code and on today's."""

import argparse
import ast
import contextlib
import dataclasses
import inspect
import re
from functools import reduce
from importlib import import_module
from unittest import mock


def resolve(statement, attributes=""):
    """Execute an import of one name, as a program would, and follow attributes from it."""
    scope = {}
    exec(statement, scope)
    (value,) = (value for name, value in scope.items() if name != "__builtins__")
    return reduce(getattr, attributes.split(), value)


def parameters(function):
    """Name, kind and default of each. A default that is not a literal is only said to exist."""
    function = getattr(function, "py_func", function)
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # A class with a built-in constructor, such as an exception.
        return []
    return [f"{p.name} {p.kind.name} {_default(p.default)}" for p in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if _is_literal(value) else "optional"


def _is_literal(value):
    if isinstance(value, tuple | list):
        return all(map(_is_literal, value))
    return value is None or isinstance(value, str | int | float)


def members(cls):
    """A class's public fields, properties and methods, with the methods' parameters."""
    own = [base for base in cls.__mro__ if base.__module__.startswith(("bkfpaper", "bkfbook"))]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    found = {}
    for name in sorted(names):
        if not name.startswith("_") and not name.endswith("_request"):  # scikit-learn adds these.
            value = getattr(cls, name, None)
            found[name] = (
                parameters(value) if inspect.isroutine(value) and callable(value) else None
            )
    return found


def describe(value):
    if inspect.isclass(value):
        return {"parameters": parameters(value), "members": members(value)}
    if dataclasses.is_dataclass(value):
        return {}
    return {"parameters": parameters(value)} if callable(value) else {}


def broken_calls(now, then):
    """The ways in which a call written for the parameters `then` could go wrong `now`."""
    now, then = ([line.split(" ", 2) for line in lines] for lines in (now, then))
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    faults = []
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            if kind not in [kind for _, kind, _ in now]:
                faults.append(f"*{name} is gone")
        elif name not in current:
            faults.append(f"{name} is gone")
        else:
            new_place, new_kind, new_default = current[name]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                faults.append(f"{name} is now {new_kind}")
            if kind != "KEYWORD_ONLY" and new_place != place:
                faults.append(f"{name} has moved")
            if default not in ("required", new_default):
                faults.append(f"the default of {name} was {default}, and is {new_default}")
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            faults.append(f"{name} is new and required")
    return faults


def notebook_parameters(root):
    """The names that each notebook's cell of parameters assigns."""
    found = {}
    for path in sorted(root.glob("notebooks/*.py")):
        cells = re.split(r"(?m)^# %%", path.read_text("utf-8"))
        code = [x.partition("\n")[2] for x in cells if '"parameters"' in x.partition("\n")[0]]
        found[path.stem] = [
            node.id
            for node in ast.walk(ast.parse("".join(code)))
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        ]
    return found


def flags(module):
    """Every argument of the parser that a module's `main` builds, by subcommand."""
    parse = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    main = import_module(module).main
    with parse as called, contextlib.suppress(SystemExit):
        main([])
    return dict(_flags(called.call_args.args[0], ""))


def _flags(parser, prefix):
    for place, action in enumerate(parser._get_positional_actions()):
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from _flags(command, f"{name} ")
        else:
            yield f"{prefix}argument {place}", _flag(action)
    for action in parser._get_optional_actions():
        for flag in action.option_strings:
            yield prefix + flag, _flag(action)


def _flag(action):
    return {
        "nargs": action.nargs,
        "required": action.required,
        "default": _default(action.default),
        "choices": list(action.choices or []),
    }
