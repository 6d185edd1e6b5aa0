"""Values that a view needs and that take time. They are computed between redraws, never in one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from spatemp_widgets.parts import Changed
from spatemp_widgets.session.session import Session

T = TypeVar("T")


class Later(Generic[T]):
    """One such value, which follows its inputs."""

    def __init__(self, session: Session) -> None:
        self._session, self._worker, self._changed = session, session.worker(), Changed()
        self._value: T | None = None
        self._error: Exception | None = None

    def __call__(self, job: Callable[[], T], *inputs: Any) -> T | None:
        """What the job gives for these inputs, or None until that arrives with a redraw.

        The job's error is raised here.
        """
        if self._changed(*inputs):
            self._value = self._error = None
            self._worker.submit(job, self._arrive)
        if self._error is not None:
            raise self._error
        return self._value

    def _arrive(self, value: T | None, error: Exception | None) -> None:
        self._value, self._error = value, error
        self._session.redraw()
