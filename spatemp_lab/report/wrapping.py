"""Text that is wrapped by its measured width, and again whenever its figure changes size."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

_POINTS = 72  # in an inch
_SLACK = 0.95  # hinting and other programs' fonts make text a little wider
_SHRINKING = (1, 0.88, 0.76)


@dataclass(eq=False)
class Wrapped:
    """A text with its unbroken `words`, which must fit the axes' or the figure's `side`.

    Its font shrinks a little where it would take more than `most_lines`.
    """

    text: Text
    words: str
    ax: Axes | None
    side: Literal["width", "height"]
    most_lines: int | None

    def __post_init__(self) -> None:
        self._size = self.text.get_fontproperties().get_size_in_points()
        self._shown = self.text.get_text()

    def fit(self) -> bool:
        """Wrap the text for the room that it has now, and say whether that changed it."""
        if self.text.get_text() != self._shown:  # the user has set a text of their own
            return False
        figure: Any = self.text.figure
        room = getattr(figure.bbox, self.side) / figure.dpi * _POINTS * _SLACK
        if self.ax is not None:
            room *= getattr(self.ax.get_position(original=True), self.side)
        font = self.text.get_fontproperties().copy()
        for factor in _SHRINKING:
            font.set_size(self._size * factor)
            lines = broken(self.words, lambda line: _width(line, font.copy()) <= room)
            if self.most_lines is None or len(lines) <= self.most_lines:
                break
        if (shown := "\n".join(lines)) == self._shown:
            return False
        self._shown = shown
        self.text.set(text=shown, fontsize=font.get_size_in_points())
        return True


class WrappingLayout(ConstrainedLayoutEngine):
    """Constrained layout, which leaves long labels as they are, taking turns with wrapping.

    `beside` is a legend to the right of a map. The plain layout leaves it too little room, since
    a map does not fill its axes.
    """

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[Wrapped] = []
        self.beside: Legend | None = None

    def execute(self, fig: Any) -> Any:
        """Lay the figure out. matplotlib calls this before each drawing."""
        if self.beside is None:
            return self._wrap_in_turns(fig)
        taken = (self.beside.get_window_extent().width + 0.1 * fig.dpi) / fig.bbox.width
        self.set(rect=(0, 0, max(1 - taken, 0.3), 1))
        self.beside.set_in_layout(False)
        try:
            return self._wrap_in_turns(fig)
        finally:
            self.beside.set_in_layout(True)  # or bbox_inches="tight" would crop it

    def _wrap_in_turns(self, fig: Any) -> None:
        for _ in range(4):
            super().execute(fig)
            if not [text for text in self.texts if text.fit()]:
                return
        super().execute(fig)


def broken(words: str, fits: Callable[[str], bool]) -> list[str]:
    """Lines that fit. They end at spaces, else after signs such as _, else within a word."""
    lines = []
    for paragraph in words.split("\n"):
        if fits(paragraph):
            lines.append(paragraph)
            continue
        line = ""
        for word in re.findall(r"\S+\s*", paragraph):
            parts = [word] if fits(word.rstrip()) else re.split(r"(?<=[_/:,.-])", word)
            for piece in (p for part in parts for p in ([part] if fits(part.rstrip()) else part)):
                if line and not fits((line + piece).rstrip()):
                    lines.append(line.rstrip())
                    line = ""
                line += piece
        lines.append(line.rstrip())
    return lines


@lru_cache(maxsize=4096)
def _width(line: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
