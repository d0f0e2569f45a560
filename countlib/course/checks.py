"""The three kinds of automatic question. They judge values, so any correct method passes."""

import copy
import reprlib
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd

from countlib._types import Array

_LIBRARY = str(Path(__file__).parents[1])


class NotYet(AssertionError):
    """A wrong answer. The message is a hint, and never holds the right one."""

    def _render_traceback_(self) -> list[str]:
        return [f"Not yet. {self}"]  # IPython shows this in place of the stack


@dataclass
class Numbers:
    """A question whose answer is one number or several.

    Parameters
    ----------
    right : callable
        Takes the assignment's data and returns the right answer.
    mistakes : dict, optional
        For each hint, a function of the data that returns the wrong answer that earns it.
    rtol, atol : float
        The relative and the absolute tolerance. The default allows rounding to four significant
        digits.
    """

    right: Callable[..., Any]
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    rtol: float = 6e-4  # allows rounding to four significant digits
    atol: float = 0.0

    def judge(self, answer: Any, data: pd.DataFrame, cases: Sequence[Any] | None) -> str:
        """Raise an AssertionError with a hint unless the answer agrees with the right one.

        Parameters
        ----------
        answer : object
            The student's number or numbers.
        data : DataFrame
            The assignment's data.
        cases : list of tuple or None
            Not used.

        Returns
        -------
        str
            The verdict on a right answer.
        """
        if hint := self._fault(answer, (data,)):
            raise NotYet(hint)
        return "Correct."

    def _fault(self, answer: Any, arguments: tuple[Any, ...]) -> str | None:
        right = _flat(self.right(*arguments))
        wanted = "one number" if right.size == 1 else f"{right.size} numbers"
        try:
            given = _flat(answer)
        except (TypeError, ValueError):
            return f"Expected {wanted}, and got {reprlib.repr(answer)}."
        if given.size != right.size:
            return f"Expected {wanted}, and got {given.size}."
        agree = self._agree(given, right)
        if agree.all():
            return None
        for hint, value in self._suspects(right, arguments):
            if value.size == given.size and self._agree(given, value).all():
                return hint
        if not np.isfinite(given[~agree]).all():
            return (
                "You got NaN or infinity. Look for a missing value, or for a number too large or "
                "too small to hold, which logarithms avoid."
            )
        if self._agree(np.sort(given), np.sort(right)).all():
            return "These are the right numbers in another order."
        if any(np.array_equal(given, right.round(d)) and given.all() for d in range(5)):
            return "This is rounded too far. Leave it as Python computed it."
        if agree.any():
            places = ", ".join(str(place + 1) for place in np.flatnonzero(~agree))
            return f"Some of these are right. Look again at number {places}."
        return "This is not right, and it is none of the usual slips. Read the question again."

    def _suspects(self, right: Array, arguments: tuple[Any, ...]) -> Iterator[tuple[str, Array]]:
        for hint, mistake in self.mistakes.items():
            yield hint, _flat(mistake(*copy.deepcopy(arguments)))
        yield "The sign is wrong.", -right
        if np.all((right >= 0) & (right <= 1)):
            yield "This is the chance of the opposite event.", 1 - right
            yield "This is a percentage. Give a number from 0 to 1.", 100 * right

    def _agree(self, given: Array, right: Array) -> Array:
        return np.isclose(given, right, rtol=self.rtol, atol=self.atol)


@dataclass
class Function(Numbers):
    """A question whose answer is a function written from scratch.

    Parameters
    ----------
    right : callable
        The right function.
    mistakes : dict, optional
        For each hint, a wrong function that earns it, with the same arguments as `right`.
    rtol, atol : float
        The relative and the absolute tolerance.
    cases : list of tuple
        The sample arguments on which an answer is tried.
    """

    cases: Sequence[tuple[Any, ...]] = ()
    rtol: float = 1e-6
    atol: float = 1e-9

    def judge(self, answer: Any, data: pd.DataFrame, cases: Sequence[Any] | None) -> str:
        """Try a function on each case, and raise an AssertionError with a hint at the first fault.

        Parameters
        ----------
        answer : callable
            The student's function.
        data : DataFrame
            Not used.
        cases : list of tuple or None
            Arguments to try in place of the sample ones.

        Returns
        -------
        str
            The verdict on a right answer.
        """
        if not callable(answer):
            raise NotYet("Expected a function. Has its name been used for something else?")
        for arguments in cases or self.cases:
            if hint := self._fault(_call(answer, arguments), arguments):
                raise NotYet(f"{hint}\nThe arguments were {_shown(arguments)}.")
        return "Correct on the further inputs." if cases else "Correct on the sample inputs."


@dataclass
class Choice:
    """One of a few letters. A hidden test has the right one, or students could try them all.

    Parameters
    ----------
    letters : str
        The letters on offer, in lower case, such as "abcd".
    """

    letters: str

    def judge(self, answer: Any, data: pd.DataFrame, cases: Sequence[Any] | None) -> str:
        """Raise an AssertionError unless the answer is one of the letters.

        Parameters
        ----------
        answer : str
            The student's letter, in either case.
        data, cases : object
            Not used.

        Returns
        -------
        str
            A note that the question is marked later.
        """
        if not (isinstance(answer, str) and answer.lower() in list(self.letters)):
            raise NotYet(f"Give one of the letters {', '.join(self.letters)}, in quotes.")
        return "Noted. This question is marked when you hand in."


def _flat(value: Any) -> Array:
    if isinstance(value, Mapping):
        value = list(value.values())
    if value is None or isinstance(value, str | set):
        raise TypeError
    if isinstance(value, list | tuple) and value:
        return np.concatenate([_flat(part) for part in value])
    return np.asarray(value, dtype=float).ravel()


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    borrowed = []

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code.co_filename.startswith(_LIBRARY):
            borrowed.append(frame.f_code.co_name)

    copies, earlier = copy.deepcopy(arguments), sys.getprofile()
    sys.setprofile(watch)
    try:
        result = function(*copies)
    except NotImplementedError:
        raise NotYet("Put your code in place of the `raise NotImplementedError()`.") from None
    except Exception as error:
        # The first frame is ours, and the second the student's.
        lines = [frame.line for frame in traceback.extract_tb(error.__traceback__)[1:2]]
        raise NotYet(
            f"Your function raised {type(error).__name__}: {error}\n"
            + "".join(f"at the line `{line}`. " for line in lines if line)
            + f"The arguments were {_shown(arguments)}."
        ) from None
    finally:
        sys.setprofile(earlier)
    if borrowed:
        raise NotYet("This one is from scratch: use NumPy, SciPy and pandas, but not countlib.")
    if result is None:
        raise NotYet("Your function returns nothing. Is a `return` missing?")
    return result


def _shown(arguments: tuple[Any, ...]) -> str:
    def one(value: Any) -> str:
        if isinstance(value, pd.Series):
            return f"a series of {len(value)} days"
        if isinstance(value, np.ndarray):
            return reprlib.repr(value.round(3).tolist() if value.dtype == float else value.tolist())
        return repr(value)

    return f"({', '.join(map(one, arguments))})"
