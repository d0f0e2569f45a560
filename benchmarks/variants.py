"""How often one student's numbers pass another's checks, and whether every variant can be done."""

import itertools
import warnings

import numpy as np

import countlib as cl
from countlib.course import Assignment, sources
from countlib.course.checks import Numbers

STUDENTS = [f"s{number}" for number in range(60)]


def main() -> None:
    warnings.simplefilter("error", cl.FitWarning)
    warnings.simplefilter("ignore", cl.DataWarning)
    for name in sources.paths():
        tables = [Assignment(name, student=student).data for student in STUDENTS]
        for question, check in sources.private_names(name)["CHECKS"].items():
            if type(check) is Numbers:
                right = [np.ravel(check.right(table)) for table in tables]
                pairs = itertools.permutations(right, 2)
                copied = np.mean([np.allclose(a, b, check.rtol, check.atol) for a, b in pairs])
                low, high = np.min(right, axis=0).round(3), np.max(right, axis=0).round(3)
                print(f"{name} {question}: a copy passes {copied:.1%}; from {low} to {high}")


if __name__ == "__main__":
    main()
