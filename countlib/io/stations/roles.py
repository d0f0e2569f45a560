"""The `columns` argument: which column plays which role."""

from collections.abc import Mapping, Sequence
from numbers import Integral

from countlib.errors import DataError, suggestion
from countlib.io.stations.record import VARIABLES

Columns = Mapping[str, str | int | Sequence[str | int] | None]
Roles = dict[str, str | int | None]

# The ways to give a day, from the one that is least easily misread.
CALENDARS = [("year", "month", "day"), ("year", "day_of_year"), ("date",)]
DATE_ROLES = ["date", "year", "month", "day", "day_of_year"]
_ROLES = [*DATE_ROLES, *VARIABLES, "station"]


def as_roles(columns: Columns | None) -> Roles:
    """One column for each role, or None for a role that is to stay empty."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise DataError("columns must be a dict, as in columns={'date': 'Day', 'tmax': 'High'}.")
    pairs: list[tuple[str, object]] = []
    for key, value in columns.items():
        role = {"doy": "day_of_year"}.get(str(key).lower(), str(key).lower())
        if role not in _ROLES:
            raise DataError(
                f"{key!r} is not a role. The role comes first, as in columns={{'tmax': 'High'}}. "
                + suggestion(role, _ROLES)
            )
        if role == "date" and isinstance(value, list | tuple):
            parts = next((one for one in CALENDARS if len(one) == len(value)), None)
            if parts is None:
                raise DataError("A date is one column, year and day of year, or year, month, day.")
            pairs += zip(parts, value, strict=True)
        else:
            pairs.append((role, value))
    roles = {role: _column(role, value) for role, value in pairs}
    dated = [role for role, _ in pairs if role in DATE_ROLES]
    if len(roles) < len(pairs) or not any(set(dated) <= set(one) for one in CALENDARS):
        raise DataError(
            "Give each role once, and the day in one way: as date, as year, month and day, or as "
            "year and day_of_year."
        )
    return roles


def names_variables(roles: Roles) -> bool:
    return any(roles.get(variable) is not None for variable in VARIABLES)


def _column(role: str, value: object) -> str | int | None:
    if isinstance(value, str) or (value is None and role not in DATE_ROLES):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1:
        return int(value)
    raise DataError(f"{role} needs a column's name, or its position from 1, and not {value!r}.")
