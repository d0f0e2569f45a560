"""What the book's five papers print, and checks of it that run.

The papers are "hosseini", "ryden", "balderama", "hudson" and "monteiro".
"""

import pandas as pd

from countlib.claims.catalogue import PAPERS, Paper
from countlib.claims.outcomes import audit, describe

__all__ = ["check", "printed"]


def check(paper: str | None = None) -> pd.DataFrame:
    """Run the checks of one paper, or of all.

    Parameters
    ----------
    paper : {"hosseini", "ryden", "balderama", "hudson", "monteiro"}, optional
        The paper to check; by default all five.

    Returns
    -------
    DataFrame
        A row for each claim: `paper`, `id`, `where`, `says`, `printed`, `verdict`, the kind of
        `evidence`, what the check `found`, its `reason`, and the data that it `needs`. Then come
        a discrepancy's `severity` and `cause`, the figures that the claim `checks`, those of its
        own that stay `unchecked`, what the check `assumes`, and the claim's `status`. A status of
        "withdrawn" or "illegible" means that the claim is not judged: its verdict is "needs data",
        and its `reason` says why.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.claims.check("balderama").set_index("id").loc["normalised", "verdict"]
    'reproduced'
    """
    outcomes = [o for name in ([paper] if paper else PAPERS) for o in audit(Paper.read(name))]
    table = pd.DataFrame(outcomes).assign(found=[describe(outcome) for outcome in outcomes])
    table["needs"] = ["{file}. {publisher}. {how}".format(**n) if n else "" for n in table["needs"]]
    columns = ["paper", "id", "where", "says", "printed", "verdict", "evidence", "found", "reason"]
    for column, separator in {"checks": "; ", "unchecked": "; ", "assumes": " "}.items():
        table[column] = table[column].map(separator.join)
    columns += ["needs", "severity", "cause", "checks", "unchecked", "assumes", "status"]
    return table[columns].fillna("")


def printed(paper: str, claim: str) -> pd.DataFrame:
    """The figures that a paper prints for one claim.

    Parameters
    ----------
    paper : {"hosseini", "ryden", "balderama", "hudson", "monteiro"}
        The paper that makes the claim.
    claim : str
        The claim's `id`, as `check` lists it.

    Returns
    -------
    DataFrame
        A row for each row of the claim's table, and a column for each figure. A short row ends in
        NaN.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.claims.printed("ryden", "aic")[0].to_dict()
    {'hurdle': 505.7, 'negative binomial': 597.8}
    """
    rows = Paper.read(paper).rows(claim)
    figures = [dict(enumerate(row.values)) for row in rows]
    return pd.DataFrame(figures, [row.entry.get("of", claim) for row in rows])
