"""Progress reports from long work, the bars that show them, and the means to stop it.

Work only calls `report`. The Lab listens through `watch`. Where nobody listens, a notebook shows a
bar for any of our calls that takes a while, and a terminal does for the work inside `shown`.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from html import escape
from types import FrameType
from typing import Any
from uuid import uuid4

Listener = Callable[[str, float], None]

_DELAY, _TICK = 2.0, 0.2  # seconds before a bar appears, and between its updates
_PACKAGES = ("spatemp_lab.", "spatemp_widgets.")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_latest: ContextVar[tuple[str, float]] = ContextVar("latest", default=("Working", 0.0))


def report(stage: str, fraction: float) -> None:
    """Tell this thread's listener how far the work is. The listener may raise to stop it."""
    _latest.set((stage, fraction))
    (_listener.get() or _NotebookBar.report)(stage, fraction)


def is_watched() -> bool:
    """Whether anything listens on this thread."""
    return _listener.get() is not None


@contextmanager
def watch(listener: Listener) -> Iterator[None]:
    """Send the reports of the enclosed work to `listener`."""
    token, latest = _listener.set(listener), _latest.get()
    try:
        yield
    finally:
        _listener.reset(token)
        _latest.set(latest)


@contextmanager
def as_one_step() -> Iterator[None]:
    """Let the enclosed work only repeat the latest report, so that it can be stopped and yet does
    not make the bar jump. This is for the refits within a study or a test."""
    outer, latest, told = _listener.get() or _NotebookBar.report, _latest.get(), time.monotonic()

    def repeat(stage: str, fraction: float) -> None:
        nonlocal told
        if time.monotonic() - told > _TICK:
            told = time.monotonic()
            outer(*latest)

    with watch(repeat):
        yield


@contextmanager
def shown() -> Iterator[None]:
    """Show the enclosed work's progress in a terminal too. A log file gets nothing."""
    if is_watched() or sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    pace = {"delay": _DELAY, "mininterval": _TICK, "miniters": 0}
    with tqdm(total=1, leave=False, bar_format=layout, **pace) as bar:

        def advance(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(min(fraction, 1) - bar.n)

        with watch(advance):
            yield


class _NotebookBar:
    """The bar of one call from a cell into this package. It is erased when that call returns.

    A thread draws it, so it also appears during a long call into a library. The thread finds out
    from the stack whether the call is still running, so no function has to announce its end.
    """

    _current: _NotebookBar | None = None

    def __init__(self, call: FrameType, state: tuple[str, float]) -> None:
        self._call: FrameType | None = call
        self._state, self._ended = state, threading.Event()

    @classmethod
    def report(cls, stage: str, fraction: float) -> None:
        """Start a bar or move it, if somebody is watching a cell run."""
        if (publisher := _live_display()) is None:
            return
        callers = _main_stack()
        ours = [f for f in callers if f.f_globals.get("__name__", "").startswith(_PACKAGES)]
        call = ours[-1] if ours else callers[0]  # or else it is the user's own work that reports
        if (bar := cls._current) is not None:
            if bar._call is call:
                bar._state = stage, fraction
                return
            bar._ended.set()
        cls._current = bar = cls(call, (stage, fraction))
        # ipykernel keeps the cell that gets the output in a context variable.
        arguments = (bar._follow, publisher)
        threading.Thread(target=copy_context().run, args=arguments, daemon=True).start()

    def _follow(self, publisher: Any) -> None:
        start, place, drawn = time.monotonic(), {"display_id": uuid4().hex}, ""
        while not self._ended.wait(_TICK) and self._call in _main_stack():
            seconds = time.monotonic() - start
            if seconds > _DELAY and (markup := _markup(*self._state, seconds)) != drawn:
                publisher.publish({"text/html": markup}, transient=place, update=bool(drawn))
                drawn = markup
        self._call = None  # a frame holds on to its arrays
        if drawn:
            publisher.publish({}, transient=place, update=True)


def _live_display() -> Any:
    """The kernel's publisher of outputs while a person runs a cell, and otherwise None."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    if get_shell is None or threading.current_thread() is not threading.main_thread():
        return None
    shell = get_shell()
    request = getattr(shell, "parent_header", None) or {}
    # Tools that run a notebook unattended, such as nbconvert, allow no input.
    is_attended = request.get("content", {}).get("allow_stdin")
    return shell.display_pub if is_attended and hasattr(shell.display_pub, "session") else None


def _main_stack() -> list[FrameType]:
    """The calls that the main thread is in, from the innermost outwards, but for this module's."""
    frame, frames = sys._current_frames().get(threading.main_thread().ident or 0), []
    while frame is not None:
        # A frame that held itself would keep all its callers' arrays until a garbage collection.
        if frame.f_globals is not globals():
            frames.append(frame)
        frame = frame.f_back
    return frames


def _markup(stage: str, fraction: float, seconds: float) -> str:
    return (
        f'<div class="sl-working"><progress value="{fraction:.2f}"></progress> '
        f"{escape(stage)}… {seconds:.0f} s. To stop, interrupt the kernel (■).</div>"
    )
