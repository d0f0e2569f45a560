"""Running nbgrader's converters on one notebook."""

import logging
import os
from pathlib import Path
from typing import Any
from unittest.mock import patch

from alembic.script import ScriptDirectory
from nbgrader.api import Gradebook
from nbgrader.coursedir import CourseDirectory
from nbgrader.dbutil import ALEMBIC_DIR
from sqlalchemy import URL
from traitlets.config import Config

COURSE_ID = "counts_in_time"

# nbgrader reports routine steps, such as putting hidden tests back, as warnings.
LOG = logging.getLogger(__name__)
LOG.setLevel(logging.ERROR)


def database(root: Path) -> str:
    return URL.create("sqlite", database=str(root.resolve() / "gradebook.db")).render_as_string()


def open_gradebook(root: Path) -> Gradebook:
    # For a new database nbgrader would run the command `alembic`, which takes seconds, and which
    # an environment that is not activated hides.
    with patch("nbgrader.api.get_alembic_version", _schema_version):
        return Gradebook(database(root), COURSE_ID)


def _schema_version() -> str | None:
    return ScriptDirectory(ALEMBIC_DIR).get_current_head()


def convert(kind: type, root: Path, assignment: str, student: str = ".", **options: Any) -> None:
    directory = CourseDirectory(root=str(root.resolve()), course_id=COURSE_ID)
    directory.db_url = database(root)
    converter = kind(coursedir=directory, config=Config(), force=True, log=LOG, **options)
    folder = converter._format_source(assignment, student)

    def name_the_notebook() -> None:
        # nbgrader finds it with a glob, which would misread a name such as "Lee [2]".
        converter.assignments = {folder: [os.path.join(folder, f"{assignment}.ipynb")]}

    converter.init_notebooks = name_the_notebook
    converter.start()
