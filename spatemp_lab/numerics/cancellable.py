"""Decompositions that take seconds in one call, made so that the user can stop waiting."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

import numpy as np

from spatemp_lab import progress

Result = TypeVar("Result")

_QUICK = 700  # rows: so small a matrix takes under half a second


def decompose(
    solver: Callable[[np.ndarray], Result], matrix: np.ndarray, stage: str, fraction: float
) -> Result:
    """What one of NumPy's solvers gives for a matrix, with reports of progress meanwhile.

    LAPACK cannot be interrupted. After Cancel it finishes on its own thread, and is ignored.
    """
    if len(matrix) <= _QUICK or not progress.is_watched():
        return solver(matrix)
    result: Future[Result] = Future()

    def work() -> None:
        try:
            result.set_result(solver(matrix))
        except Exception as error:
            result.set_exception(error)

    progress.report(stage, fraction)
    Thread(target=work, daemon=True).start()
    while not wait([result], 0.2).done:
        progress.report(stage, fraction)
    return result.result()
