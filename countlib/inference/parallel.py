"""Running many small jobs through joblib, with the same results for any number of workers."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

from countlib.errors import collected_warnings, warn

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Enough to pay for sending a job, whose items mostly share one design.
_CHUNK = 16


def run_each(
    job: Callable[[Item], Outcome],
    items: Iterable[Item],
    total: int,
    label: str,
    n_jobs: int | None,
    progress: bool,
) -> list[Outcome]:
    """`job` of each item, in order. Randomness must already be in the items."""
    import joblib  # noqa: PLC0415 (slow to import)

    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    workers = joblib.effective_n_jobs(n_jobs)
    size = 1 if workers == 1 else max(1, min(_CHUNK, total // (4 * workers)))
    # The items go inside the job: as arguments, Dask would scatter them and could lose them.
    tasks = (joblib.delayed(partial(_run_chunk, job, chunk))() for chunk in _chunks(items, size))
    outcomes: list[Outcome] = []
    with progress_bar(total, label, progress) as bar:
        for done, notes in joblib.Parallel(n_jobs, return_as="generator", batch_size=1)(tasks):
            outcomes += done
            bar.update(len(done))
            for note in notes:
                warn(*note)
    return outcomes


def progress_bar(total: int, label: str, shown: bool) -> Any:
    """It appears only if the run is slow."""
    from tqdm import tqdm  # noqa: PLC0415 (slow to import)

    hidden: dict[str, Any] = {} if shown else {"disable": True}  # TQDM_DISABLE must still work
    return tqdm(total=total, desc=label, delay=2, mininterval=0.5, leave=False, **hidden)


def _chunks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    source = iter(items)
    while chunk := list(islice(source, size)):
        yield chunk


def _run_chunk(job: Callable[[Item], Outcome], chunk: list[Item]) -> tuple[list[Outcome], Any]:
    with collected_warnings() as notes:
        return [job(item) for item in chunk], notes
