"""Change points in a rate, by binary segmentation with a block bootstrap."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.diagnostics.result import bootstrap_result
from countlib.errors import DataError, require_whole
from countlib.limits import REPEATS
from countlib.models.poisson import Poisson

_BLOCK_CELLS = 2**20
# With fewer blocks than this, too many resamples are the series itself.
_FEWEST_BLOCKS = 4


class _Split(NamedTuple):
    statistic: float
    pvalue: float
    first: int
    at: int
    stop: int


def change_points(
    counts: pd.Series | ArrayLike,
    exposure: pd.Series | ArrayLike | None = None,
    *,
    block: int | None = None,
    min_size: int = 5,
    level: float = 0.05,
    most: int | None = None,
    draws: int = 999,
    seed: Seed = None,
) -> pd.DataFrame:
    """The times at which the count per unit of exposure steps to a new level.

    A stretch is cut where the Poisson likelihood ratio for two rates against one is largest. That
    maximum is judged against stretches rebuilt from random blocks of the same rows, which keep
    overdispersion and short-range dependence. Each side of a significant cut is searched in turn.
    A smooth trend is reported as steps too.

    Parameters
    ----------
    counts : Series or array_like
        One series of counts in time.
    exposure : Series or array_like, optional
        The population at risk, or a model's fitted means, to allow for seasons.
    block : int, optional
        The length of the blocks, which should outlast the dependence. By default the square root
        of the length of the series. A stretch under four blocks long is not searched.
    min_size : int
        The fewest rows between changes.
    level : float
        Of each test. Use 1, with `most`, to see the best cuts whatever their p-values.
    most : int, optional
        The largest number of changes.
    draws : int
        The number of resampled stretches behind each p-value.
    seed : int or Generator, optional
        Makes the random draws repeatable.

    Returns
    -------
    DataFrame
        By the first row of each new level: the rate `before` and `after`, `statistic`, `pvalue`.

    Examples
    --------
    >>> import countlib as cl
    >>> counts = [1, 2, 0] * 15 + [5, 4, 6] * 15
    >>> cl.diagnostics.change_points(counts, seed=1).round(3).to_dict("index")
    {45: {'before': 1.0, 'after': 5.0, 'statistic': 130.996, 'pvalue': 0.002}}
    """
    design, y = _checked(counts, exposure)
    if design.table.timeline.is_panel:
        raise DataError("change_points takes one series, and the index has several units.")
    order = design.grid().order
    y, size = y[order], np.exp(design.offset[order])
    block = round(np.sqrt(y.size)) if block is None else block
    most = y.size if most is None else most
    for name, value in {"block": block, "min_size": min_size, "most": most, "draws": draws}.items():
        require_whole(name, value, 1, REPEATS if name == "draws" else np.inf)
    if not 1 / (draws + 1) <= level <= 1:
        raise ValueError(f"level must lie between 1 / (draws + 1) and 1, not {level!r}.")
    shortest = max(2 * min_size, _FEWEST_BLOCKS * block)
    if y.size < shortest:
        raise DataError(f"{y.size} counts are too few: block and min_size call for {shortest}.")
    rng = np.random.default_rng(seed)

    def significant(first: int, stop: int) -> list[_Split]:
        if stop - first < shortest:
            return []
        ratios = _ratios(y[first:stop], size[first:stop], min_size)
        simulated = _resampled(y[first:stop], size[first:stop], min_size, block, draws, rng)
        pvalue = bootstrap_result("", ratios.max(), simulated).pvalue
        split = _Split(ratios.max(), pvalue, first, first + min_size + int(ratios.argmax()), stop)
        return [split] if pvalue <= level else []

    waiting, found = significant(0, y.size), list[_Split]()
    while waiting and len(found) < most:
        waiting.sort()
        found.append(best := waiting.pop())
        waiting += significant(best.first, best.at) + significant(best.at, best.stop)
    found.sort(key=lambda split: split.at)
    cuts = [split.at for split in found]
    rates = [y[a:b].sum() / size[a:b].sum() for a, b in pairwise([0, *cuts, y.size])]
    return pd.DataFrame(
        {
            "before": rates[:-1],
            "after": rates[1:],
            "statistic": [split.statistic for split in found],
            "pvalue": [split.pvalue for split in found],
        },
        index=design.index[order[cuts]],
    )


def _checked(counts: pd.Series | ArrayLike, exposure: ArrayLike | None) -> tuple[Design, Array]:
    """A model checks the counts and the exposure, and reports the rows that it drops."""
    if np.ndim(counts) != 1:
        raise DataError("Pass one column of counts.")
    model = Poisson("counts ~ 1", pd.Series(counts).to_frame("counts"), exposure=exposure)
    return model._design, model._y


def _ratios(y: Array, size: Array, min_size: int) -> Array:
    """Twice the log-likelihood ratio of each allowed cut, along the last axis."""

    def height(events: Array, exposure: Array) -> Array:
        return np.asarray(xlogy(events, events / exposure))

    events, exposure = y.cumsum(axis=-1), size.cumsum(axis=-1)
    left, whole = np.s_[..., min_size - 1 : -min_size], np.s_[..., -1:]
    right = height(events[whole] - events[left], exposure[whole] - exposure[left])
    return 2 * (
        height(events[left], exposure[left]) + right - height(events[whole], exposure[whole])
    )


def _resampled(
    y: Array, size: Array, min_size: int, block: int, draws: int, rng: np.random.Generator
) -> Array:
    """The largest ratio in each series rebuilt from blocks, which wrap round the end."""
    batch, largest = max(1, _BLOCK_CELLS // y.size), []
    for done in range(0, draws, batch):
        starts = rng.integers(y.size, size=(min(batch, draws - done), -(-y.size // block), 1))
        rows = (starts + np.arange(block)).reshape(len(starts), -1)[:, : y.size] % y.size
        largest.append(_ratios(y[rows], size[rows], min_size).max(axis=1))
    return np.concatenate(largest)
