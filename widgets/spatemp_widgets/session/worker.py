"""Running work off the kernel's threads, where only the newest request counts."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable
from typing import Any

from spatemp_lab import progress

Delivery = Callable[[Any, Exception | None], None]  # gets a job's value, or else its error


class Cancelled(BaseException):
    """Ends a job at its next progress report. No ``except Exception`` on the way may stop it."""


class Worker:
    """Runs each job on a thread of its own, and delivers only the newest one's outcome."""

    def __init__(self, lock: threading.RLock, on_progress: progress.Listener | None = None) -> None:
        self._lock, self._on_progress = lock, on_progress
        self._current: threading.Thread | None = None

    @property
    def busy(self) -> bool:
        """Whether a job is running whose outcome is still wanted."""
        return self._current is not None

    def submit(self, job: Callable[[], Any], deliver: Delivery) -> None:
        """Start a job, and abandon the one before. `deliver` is called under the lock."""

        def listen(stage: str, fraction: float) -> None:
            if self._current is not thread:
                raise Cancelled
            if self._on_progress:
                self._on_progress(stage, fraction)

        def run() -> None:
            outcome: tuple[Any, Exception | None]
            try:
                with progress.watch(listen):
                    outcome = job(), None
            except Cancelled:
                return
            except Exception as error:
                outcome = None, error
            with self._lock:
                if self._current is thread:
                    self._current = None
                    deliver(*outcome)

        # ipykernel keeps the message being answered in a context variable.
        thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
        with self._lock:
            self._current = thread
            thread.start()

    def cancel(self) -> None:
        """Abandon the job. It stops at its next progress report, and delivers nothing."""
        with self._lock:
            self._current = None

    def join(self, timeout: float) -> None:
        """Block until the present job has ended, or for so many seconds."""
        if (thread := self._current) is not None:
            thread.join(timeout)
