"""A progress line for fits that run long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

# Smaller fits end in a moment, and a timed bar would make a notebook's output vary between runs.
_LARGE_COHORT = 100_000


@contextmanager
def progress(
    name: str, subjects: int, *, total: int | None = None, unit: str = "step"
) -> Iterator[Callable[..., object]]:
    """Yields a function to call after each step. The line goes to standard error."""
    if subjects < _LARGE_COHORT:
        yield lambda count=1: None
        return
    with tqdm(desc=name, total=total, unit=unit, delay=1, leave=False) as bar:
        yield bar.update
