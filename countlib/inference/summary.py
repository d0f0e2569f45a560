"""A fit as a table, in plain text and in HTML."""

import textwrap
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from countlib.inference.fit import Fit


class Summary(str):
    """A fit's summary: a string that shows as a table in a notebook.

    Attributes
    ----------
    html : str
        The same summary in HTML.
    """

    __slots__ = ("html",)
    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarise(fit: "Fit") -> Summary:
    bounds = fit.conf_int()
    table = pd.DataFrame(
        {
            "estimate": fit.params.map("{:.4g}".format),
            "std err": fit.bse.map("{:.3g}".format),
            "p": fit.pvalues.map(lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"),
            "2.5%": bounds[0].map("{:.4g}".format),
            "97.5%": bounds[1].map("{:.4g}".format),
        }
    ).replace("nan", "-")
    title = f"{fit.model.name}: {fit.model.formula}"
    facts = [
        f"{fit.nobs:.10g} observations, {'converged' if fit.converged else 'NOT CONVERGED'}",
        f"Log-likelihood {fit.llf:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}",
        f"Standard errors: {fit._estimate.cov_description}",
    ]
    notes = [*fit.model._legend(), *(f"Warning: {note}" for note in fit.warnings)]
    if fit.model._design.formula.lookbacks:
        notes.append(str(fit.model._design.table.timeline))
    if fit.dropped.size:
        notes.append(fit.model._design.describe_left_out())

    wrapped = [textwrap.fill(note, 88, subsequent_indent="  ") for note in notes]
    summary = Summary("\n".join([title, *facts, "", table.to_string(), "", *wrapped]))
    summary.html = (
        f'<div class="countlib-summary"><p><strong>{escape(title)}</strong><br>'
        f"{'<br>'.join(map(escape, facts))}</p>{table.to_html(border=0)}"
        f"<p><small>{'<br>'.join(map(escape, notes))}</small></p></div>"
    )
    return summary
