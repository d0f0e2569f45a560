"""Models for counts and wet-or-dry series in time."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from countlib import climate, datasets, diagnostics, distributions
from countlib.climate import wsdi
from countlib.diagnostics import compare, search
from countlib.diagnostics.many import fit_many
from countlib.errors import DataError, DataWarning, FitWarning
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

if TYPE_CHECKING:
    from countlib import claims, plots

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


def __getattr__(name: str) -> ModuleType:
    # These are slow to import, so they wait until they are wanted.
    if name in {"claims", "plots"}:
        return import_module(f"countlib.{name}")
    raise AttributeError(f"module 'countlib' has no attribute {name!r}")
