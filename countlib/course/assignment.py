"""What a student's notebook calls."""

import contextlib
import copy
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from countlib.course import sources
from countlib.course.checks import NotYet
from countlib.errors import DataError, suggestion


class Assignment:
    """An assignment's data, and the checks of its answers.

    Parameters
    ----------
    name : str
        The assignment's name, such as "wet_days".
    student : str, optional
        An ID, for that student's own variant of the data. While a notebook is being graded, the
        ID that it was handed in under takes its place.
    checks : str, optional
        An instructor's own checks, in place of the book's. ``countlib course release`` writes
        them into the handout. They are code, and are run.

    Examples
    --------
    >>> from countlib.course import Assignment
    >>> Assignment("wet_days").data.shape, Assignment("wet_days", student="s123").data.shape
    ((731, 2), (709, 2))
    """

    def __init__(
        self, name: str, *, student: str | int | None = None, checks: str | None = None
    ) -> None:
        if checks is None:
            self._private = sources.private_names(name)
        else:
            self._private = sources.defined_by(sources.unpack(checks))
        if student is not None and os.environ.get("NBGRADER_EXECUTION") == "autograde":
            # nbgrader's own command runs a notebook in <student>/<assignment>.
            student = os.environ.get("COUNTLIB_STUDENT", Path.cwd().parent.name)
        self._student = None if student is None else str(student)
        if self._student is not None and not self._student.strip():
            raise DataError("Put your student ID between the quotes above, and run both cells.")

    @property
    def data(self) -> pd.DataFrame:
        """A fresh copy of the assignment's table."""
        return self._private["prepare"](self._student)

    def check(self, question: str, answer: Any, cases: Sequence[Any] | None = None) -> None:
        """Print a verdict if `answer` is right, and raise an error with a hint if it is not.

        For a multiple-choice question, only the form of the answer is checked.

        Parameters
        ----------
        question : str
            The question's name, as the notebook gives it.
        answer : object
            A number or several, a function, or a letter, as the question asks.
        cases : list of tuple, optional
            For a function, the arguments to try it on; by default a few sample inputs.

        Raises
        ------
        AssertionError
            If the answer is wrong. The message is a hint, and never holds the right answer.
        """
        checks = self._private["CHECKS"]
        if question not in checks:
            raise DataError(f"There is no question {question!r}. {suggestion(question, checks)}")
        # nbgrader gives no marks to a cell that writes to stderr, even a harmless warning.
        with warnings.catch_warnings(), contextlib.redirect_stderr(sys.stdout):
            warnings.simplefilter("ignore")
            try:
                verdict = checks[question].judge(answer, self.data, cases)
            except NotYet as hint:
                raise NotYet(str(hint)) from None
        print(verdict)

    def _try_hints(self) -> None:
        """A right answer never reaches the hints, so a broken one would wait for a student."""
        for question, check in self._private["CHECKS"].items():
            for hint, mistake in getattr(check, "mistakes", {}).items():
                try:
                    for arguments in getattr(check, "cases", [(self.data,)]):
                        mistake(*copy.deepcopy(arguments))
                except Exception as error:
                    raise DataError(f"{question}, {hint!r}: {error!r}") from None
