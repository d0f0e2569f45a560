"""Models for counts and wet-or-dry series in time."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from countlib.errors import DataError, DataWarning, FitWarning

if TYPE_CHECKING:
    from countlib import claims, climate, datasets, diagnostics, distributions, plots
    from countlib.climate import wsdi
    from countlib.diagnostics import compare, search
    from countlib.diagnostics.many import fit_many
    from countlib.inference.fit import Fit
    from countlib.inference.posterior import Posterior
    from countlib.io.stations.station import read_station
    from countlib.io.table import read_table
    from countlib.models.compound_poisson import CompoundPoisson
    from countlib.models.double_hurdle import DoubleHurdle
    from countlib.models.dynamic_factor import DynamicFactor
    from countlib.models.extended_poisson import ExtendedPoisson
    from countlib.models.hurdle import Hurdle
    from countlib.models.inar import INAR
    from countlib.models.markov_chain import MarkovChain
    from countlib.models.mixture import Mixture
    from countlib.models.mixture_transition import MixtureTransition
    from countlib.models.negative_binomial import NegativeBinomial
    from countlib.models.poisson import Poisson
    from countlib.models.zero_inflated import ZeroInflated

__version__ = "0.1.0"

__all__ = [
    "INAR",
    "CompoundPoisson",
    "DataError",
    "DataWarning",
    "DoubleHurdle",
    "DynamicFactor",
    "ExtendedPoisson",
    "Fit",
    "FitWarning",
    "Hurdle",
    "MarkovChain",
    "Mixture",
    "MixtureTransition",
    "NegativeBinomial",
    "Poisson",
    "Posterior",
    "ZeroInflated",
    "claims",
    "climate",
    "compare",
    "datasets",
    "diagnostics",
    "distributions",
    "fit_many",
    "plots",
    "read_station",
    "read_table",
    "search",
    "wsdi",
]

# pandas and SciPy are slow to import, so each name is loaded when it is first used.
_HOMES = {
    "CompoundPoisson": "models.compound_poisson",
    "DoubleHurdle": "models.double_hurdle",
    "DynamicFactor": "models.dynamic_factor",
    "ExtendedPoisson": "models.extended_poisson",
    "Fit": "inference.fit",
    "Hurdle": "models.hurdle",
    "INAR": "models.inar",
    "MarkovChain": "models.markov_chain",
    "Mixture": "models.mixture",
    "MixtureTransition": "models.mixture_transition",
    "NegativeBinomial": "models.negative_binomial",
    "Poisson": "models.poisson",
    "Posterior": "inference.posterior",
    "ZeroInflated": "models.zero_inflated",
    "compare": "diagnostics",
    "fit_many": "diagnostics.many",
    "read_station": "io.stations.station",
    "read_table": "io.table",
    "search": "diagnostics",
    "wsdi": "climate",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"countlib.{_HOMES[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"countlib.{name}"):
        return import_module(f"countlib.{name}")
    raise AttributeError(f"module 'countlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
