"""Progress reports from long work, and the means to stop it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(stage: str, fraction: float) -> None:
    """Tell this thread's listener how far the work is. The listener may raise to stop it."""
    listener = _listener.get()
    if listener is not None:
        listener(stage, fraction)


def is_watched() -> bool:
    """Whether anything listens on this thread."""
    return _listener.get() is not None


@contextmanager
def watch(listener: Listener) -> Iterator[None]:
    """Send the reports of the enclosed work to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
