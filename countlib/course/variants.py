"""Each student's own version of the data."""

import hashlib
import unicodedata

import numpy as np
import pandas as pd
from scipy import stats

from countlib._types import Array


def folded(student: str) -> str:
    """An ID without the differences that typing it, or a file system, can make."""
    return unicodedata.normalize("NFC", student).strip().casefold()


def subset(table: pd.DataFrame, student: str | None, share: float) -> pd.DataFrame:
    """A share of the rows, picked at random but always the same for one student.

    Parameters
    ----------
    table : DataFrame
        The whole data.
    student : str or None
        The student's ID. With None, every row is kept.
    share : float
        The share of the rows to keep.

    Returns
    -------
    DataFrame
        The rows that are kept, in their order.
    """
    if student is None:
        return table
    kept = np.argsort(_uniforms(student, len(table)))[: round(share * len(table))]
    return table.iloc[np.sort(kept)]


def thinned(counts: pd.DataFrame, student: str | None, share: float) -> pd.DataFrame:
    """The counts if each event were recorded with the chance `share`.

    Parameters
    ----------
    counts : DataFrame
        The whole data, which must all be counts.
    student : str or None
        The student's ID, which fixes the draws. With None, the counts are unchanged.
    share : float
        The probability that an event is kept.

    Returns
    -------
    DataFrame
        The thinned counts, with the same labels.
    """
    if student is None:
        return counts
    kept = stats.binom.ppf(_uniforms(student, counts.size).reshape(counts.shape), counts, share)
    return pd.DataFrame(kept.astype(int), counts.index, counts.columns)


def _uniforms(student: str, size: int) -> Array:
    # NumPy's streams may change between versions, and student and grader must agree.
    stream = hashlib.shake_256(folded(student).encode()).digest(4 * size)
    return (np.frombuffer(stream, "<u4") + 0.5) / 2**32
