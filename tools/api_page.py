"""The book's reference page, which lists what the package exports."""

import inspect
from importlib import import_module
from types import ModuleType

from countlib.inference.model import Model

_PARTS = ["diagnostics", "plots", "distributions", "climate", "datasets", "claims", "course"]
_OPENING = """.. _api:

Library reference
=================

Everything here is under ``import countlib as cl``, except that a notebook imports
``countlib.course`` itself.
"""


def _entry(module: str, name: str, thing: object, inherited: bool = False) -> str:
    if not inspect.isclass(thing):
        return f".. autofunction:: {module}.{name}\n"
    options = "   :members:\n" + "   :inherited-members:\n" * inherited
    return f".. autoclass:: {module}.{name}\n{options}"


def _section(title: str, entries: list[str]) -> str:
    return "\n".join([f"{title}\n{'-' * len(title)}\n", *entries])


def _exports(module: str) -> dict[str, object]:
    found = import_module(module)
    things = {name: getattr(found, name) for name in sorted(found.__all__, key=str.lower)}
    return {name: t for name, t in things.items() if callable(t) and not isinstance(t, ModuleType)}


def api_page() -> str:
    top = _exports("countlib")
    models = {n: t for n, t in top.items() if inspect.isclass(t) and issubclass(t, Model)}
    results = {name: top[name] for name in ("Fit", "Posterior")}
    rest = {name: thing for name, thing in top.items() if name not in models | results}
    sections = [
        _section("Models", [_entry("countlib", *item) for item in models.items()]),
        _section("What every model has", [_entry(Model.__module__, "Model", Model)]),
        _section("Results", [_entry("countlib", *item, True) for item in results.items()]),
        _section("Functions and errors", [_entry("countlib", *item) for item in rest.items()]),
    ]
    for part in _PARTS:
        entries = [
            _entry(f"countlib.{part}", *item) for item in _exports(f"countlib.{part}").items()
        ]
        sections.append(_section(part.capitalize(), entries))
    return "\n".join([_OPENING, *sections])
