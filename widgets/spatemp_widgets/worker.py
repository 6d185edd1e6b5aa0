"""Running work off the kernel's threads, where only the newest request counts."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable
from typing import Any

from spatemp_lab import progress


class Cancelled(BaseException):
    """Ends a job at its next progress report. No ``except Exception`` on the way may stop it."""


class Worker:
    """Runs each job on a thread of its own, and delivers only the newest one's result."""

    def __init__(self, lock: threading.RLock, on_progress: progress.Listener) -> None:
        self._lock, self._on_progress = lock, on_progress
        self._current: threading.Thread | None = None

    def submit(self, job: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Start a job, and abandon the one before."""

        def listen(stage: str, fraction: float) -> None:
            if self._current is not thread:
                raise Cancelled
            self._on_progress(stage, fraction)

        def run() -> None:
            try:
                with progress.watch(listen):
                    result = job()
            except Cancelled:
                return
            with self._lock:
                if self._current is thread:
                    deliver(result)
                    if self._current is thread:
                        self._current = None

        # ipykernel keeps the message being answered in a context variable.
        thread = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
        with self._lock:
            self._current = thread
            thread.start()

    def cancel(self) -> None:
        """Abandon the job. It stops at its next progress report, and delivers nothing."""
        with self._lock:
            self._current = None

    def wait(self, timeout: float) -> None:
        """Block until no job is left."""
        while (thread := self._current) is not None:
            thread.join(timeout)
            if thread.is_alive():
                raise TimeoutError(f"The Lab is still working after {timeout:g} seconds.")
            if self._current is thread:
                return
