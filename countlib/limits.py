"""Sizes far beyond real use, past which a request is refused before it can fill the memory."""

from countlib.errors import DataError

FILE_BYTES = 500 * 10**6  # after unpacking
TABLE_CELLS = 50 * 10**6
DESIGN_COLUMNS = 5_000
ARRAY_NUMBERS = 10**9
REPEATS = 10**6  # refits, starts, warm-up draws, steps ahead and the like


def require_room(numbers: float, what: str, remedy: str = "Ask for fewer") -> None:
    """Refuse to make an array of this many numbers."""
    if numbers > ARRAY_NUMBERS:
        raise DataError(
            f"{what} would take {8 * numbers / 1e9:,.0f} GB of memory, and the limit is "
            f"{8 * ARRAY_NUMBERS / 1e9:.0f} GB. {remedy}."
        )


def require_cells(cells: int) -> None:
    if cells > TABLE_CELLS:
        raise DataError(f"it has over {TABLE_CELLS:,} cells. Read it with pandas or polars.")


def require_draws(draws: int, each: int) -> None:
    require_room(float(draws) * each, f"{draws:,} draws of {each:,} values")
