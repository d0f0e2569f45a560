"""The public interface: what the modules export, and the classes that their calls return."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from numpydoc.docscrape import NumpyDocString

from countlib.inference.model import Model
from countlib.inference.result import Result

# The reference's sections, by the name of each one's page.
SECTIONS = {
    "models": "Models",
    "results": "Results",
    "countlib": "Files, many fits and errors",
    "diagnostics": "Diagnostics",
    "plots": "Plots",
    "distributions": "Distributions",
    "climate": "Climate",
    "datasets": "Data sets",
    "claims": "Claims",
    "course": "Course",
}
# A name that the package and a module both export belongs to the module, so the package is last.
MODULES = [*(f"countlib.{name}" for name in list(SECTIONS)[3:]), "countlib"]
# No `__all__` lists these. Users meet them as results or as bases, or in writing an assignment.
_UNLISTED = {
    "models": ["inference.model.Model", "models.chains.chain.Chain"],
    "results": [
        "models.chains.chain.ChainFit",
        "models.chains.window.Window",
        "models.mixture_transition.MixtureTransitionFit",
        "models.mixture.MixtureFit",
        "models.factors.results.FactorFit",
        "models.factors.results.FactorPosterior",
        "models.factors.results.FactorResult",
        "diagnostics.many.Fits",
        "inference.result.Result",
        "inference.summary.Summary",
    ],
    "plots": ["plots.sliders.Slider"],
    "distributions": ["distributions.averaged.Averaged", "distributions.thinned.Thinned"],
    "course": [
        "course.checks.Choice",
        "course.checks.Function",
        "course.checks.Numbers",
        "course.variants.subset",
        "course.variants.thinned",
    ],
}


@dataclass(frozen=True)
class Entry:
    """A class, function, method or property, under the name by which the reference knows it."""

    module: str
    name: str
    thing: Any
    section: str
    is_exported: bool = False

    @property
    def path(self) -> str:
        return f"{self.module}.{self.name}"

    @property
    def is_class(self) -> bool:
        return inspect.isclass(self.thing)

    @property
    def is_property(self) -> bool:
        return isinstance(self.thing, property | cached_property)

    @property
    def is_called(self) -> bool:
        """Whether users call it themselves, as they never do a result's constructor."""
        if not self.is_class:
            return not self.is_property
        if self.section == "results" or issubclass(self.thing, Exception):
            return False
        return self.section == "course" or (self.is_exported and not inspect.isabstract(self.thing))

    @cached_property
    def doc(self) -> NumpyDocString:
        return NumpyDocString(inspect.cleandoc(self.thing.__doc__ or ""))


def _section(module: str, thing: Any) -> str:
    if inspect.isclass(thing) and issubclass(thing, Model | Result):
        return "models" if issubclass(thing, Model) else "results"
    return module.rpartition(".")[2]


def exports() -> Iterator[tuple[str, str, Any]]:
    for module in MODULES:
        found = import_module(module)
        for name in sorted(found.__all__, key=str.lower):
            if callable(thing := getattr(found, name)):
                yield module, name, thing


@cache
def entries() -> dict[Any, Entry]:
    """Every public class and function, by the object itself."""
    found: dict[Any, Entry] = {}
    for module, name, thing in exports():
        found.setdefault(thing, Entry(module, name, thing, _section(module, thing), True))
    for section, paths in _UNLISTED.items():
        for path in paths:
            module, _, name = f"countlib.{path}".rpartition(".")
            thing = getattr(import_module(module), name)
            found[thing] = Entry(module, name, thing, section)
    return found


def own_members(owner: Entry) -> dict[str, Entry]:
    """The methods and properties of a class, less any that leave their docstring to a base."""
    if not owner.is_class:
        return {}
    return {
        name: Entry(owner.module, f"{owner.name}.{name}", thing, owner.section)
        for name, thing in vars(owner.thing).items()
        if not name.startswith("_")
        and (inspect.isfunction(thing) or isinstance(thing, property | cached_property))
        and (thing.__doc__ or not any(hasattr(base, name) for base in owner.thing.__bases__))
    }


def lineage(owner: Entry) -> list[Entry]:
    """A class and then its public bases, in the order in which Python searches them."""
    return [entries()[base] for base in getattr(owner.thing, "__mro__", ()) if base in entries()]


@cache
def members(owner: Entry) -> dict[str, tuple[Entry, Any]]:
    """Each member of a class: where it is described, and its `Entry` or line of Attributes."""
    found: dict[str, tuple[Entry, Any]] = {}
    for base in lineage(owner):
        described = {item.name: item for item in base.doc["Attributes"]} | own_members(base)
        for name, member in described.items():
            found.setdefault(name, (base, member))
    return found
