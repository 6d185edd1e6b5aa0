"""Undo and redo, as earlier and later values of the analysis."""

from __future__ import annotations

from dataclasses import dataclass

from spatemp_widgets.analysis.document import Analysis

_MOST = 500


@dataclass(frozen=True)
class Entry:
    """The analysis on the other side of the edit that is called `label`."""

    label: str
    analysis: Analysis


class History:
    """`past` and `future` have the nearest entry last."""

    def __init__(self) -> None:
        self.past: list[Entry] = []
        self.future: list[Entry] = []

    def record(self, label: str, before: Analysis, merge: bool = False) -> None:
        """Note an edit. With `merge`, a run of edits with one label is undone as one."""
        if not (merge and not self.future and self.past and self.past[-1].label == label):
            self.past = [*self.past[-_MOST:], Entry(label, before)]
        self.future = []

    def step(self, present: Analysis, back: bool) -> Analysis:
        """The analysis before the last edit, or after the one last undone. The panes stay."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if not source:
            return present
        entry = source.pop()
        target.append(Entry(entry.label, present))
        return entry.analysis.with_screen(panes=present.screen.panes)
