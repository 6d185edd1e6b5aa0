"""Long work in parallel, with a progress bar and results that do not depend on the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from spatemp_lab import progress
from spatemp_lab.errors import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")


def parallel_map(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    stage: str,
    workers: int | None = None,
) -> list[Result]:
    """`function` of each item, in order, through joblib.

    `workers` is a number of processes, or -1 for one per core. Without it the work is serial,
    unless an enclosing ``joblib.parallel_config`` says otherwise. The progress goes to the Lab if
    it listens, and else to a bar that appears after two seconds in a terminal or a notebook.
    """
    from joblib import Parallel, delayed

    if workers not in (None, -1):
        workers = whole_number("workers", workers, 1)
    results: list[Result] = []
    with progress.shown():
        progress.report(stage, 0)
        calls = (delayed(unwatched)(function, item) for item in items)
        for result in Parallel(workers, return_as="generator")(calls):
            results.append(result)
            progress.report(stage, len(results) / len(items))
    return results


def unwatched(function: Callable[[Item], Result], item: Item) -> Result:
    """`function` of the item, without the reports that would make an outer bar jump."""
    with progress.as_one_step():
        return function(item)


def seeds(seed: int | None, count: int) -> list[int]:
    """Independent seeds, one for each piece of work. More pieces leave the first ones unchanged.

    >>> seeds(1, 5)[:2] == seeds(1, 2)
    True
    """
    if seed is not None:
        seed = whole_number("seed", seed, 0)
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).tolist()
