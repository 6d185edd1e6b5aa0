"""The slider under a map, with its play button."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.data.periods import plain_period
from spatemp_lab.results.steps import SteppedLayer
from spatemp_widgets.analysis.document import Screen
from spatemp_widgets.parts import replace_children, styled
from spatemp_widgets.session import Session

_WHOLE_PLAY, _SLOWEST, _FASTEST = 12_000, 700, 150  # milliseconds


def _axis(layer: sl.MapLayer, which: int) -> str:
    """Layers share the slider's place if they run over periods; other steps are a layer's own."""
    name = f"{layer.step} of {layer.label}" if isinstance(layer, SteppedLayer) else "Period"
    return f"{name}, second map" if which else name


def position(layer: sl.MapLayer, screen: Screen, which: int = 0) -> Any:
    """The step that a map shows. A panel opens on its last period, other steps on the first."""
    if not layer.periods:
        return None
    wanted = screen.positions.get(_axis(layer, which), screen.positions.get(_axis(layer, 0)))
    opening = layer.periods[0 if isinstance(layer, SteppedLayer) else -1]
    return next((step for step in layer.periods if plain_period(step) == wanted), opening)


class Timeline(ipw.Box):
    """Steps through periods or other steps. A second map follows the first until it is moved."""

    def __init__(self, session: Session, which: int) -> None:
        super().__init__(_dom_classes=["sl-period"])
        self._session, self._which, self._axis = session, which, ""
        self._steps: tuple[str, Sequence[Any]] = ("", [])
        self.slider: Any = None
        self.play: Any = None

    def offer(self, layer: sl.MapLayer | None) -> None:
        """Show the layer's steps."""
        values = layer.periods if layer else []
        self.layout.display = None if len(values) > 1 else "none"
        if layer is None or not values:
            if self.play:
                self.play.playing = False
            return
        self._axis = _axis(layer, self._which)
        step = layer.step if isinstance(layer, SteppedLayer) else "Period"
        if self._steps != (step, values):
            self._rebuild(step, values)  # a slider on screen keeps its first range
        self.slider.value = position(layer, self._session.screen, self._which)
        if not self.play.playing:  # from the end, a play starts afresh
            self.play.value = (self.slider.index + 1) % len(values) - 1

    def _move(self, step: Any) -> None:
        session = self._session
        positions = {**session.screen.positions, self._axis: plain_period(step)}
        session.edit(session.analysis.with_screen(positions=positions), "Slider", merge=True)

    def _rebuild(self, step: str, values: Sequence[Any]) -> None:
        session, self._steps = self._session, (step, values)
        if self.play:
            self.play.playing = False
        options = [(str(value), value) for value in values]
        self.slider = ipw.SelectionSlider(
            options=options, description=step, continuous_update=False
        )
        interval = max(min(_WHOLE_PLAY // len(values), _SLOWEST), _FASTEST)
        self.play = ipw.Play(-1, min=-1, max=len(values) - 1, interval=interval, show_repeat=False)
        session.on_change(self.slider, self._move)
        session.on_change(self.play, lambda i: self._move(values[max(i, 0)]))
        replace_children(self, [styled(self.play, "sl-play"), self.slider])
