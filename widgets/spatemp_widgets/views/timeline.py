"""The slider under the map, with its play button."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.results.steps import SteppedLayer
from spatemp_widgets.parts import named, replace_children, styled
from spatemp_widgets.session import Session

_WHOLE_PLAY, _SLOWEST, _FASTEST = 12_000, 700, 150  # milliseconds


class Timeline(ipw.Box):
    """Steps through periods or other steps, and keeps the one shown in `session.period`."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.slider = ipw.SelectionSlider(options=[""])
        self.play = ipw.Play()
        self.add_class("sl-period")

    def offer(self, layer: sl.MapLayer | None) -> None:
        """Show the layer's steps. A panel opens on its last period, other steps on the first."""
        session, values = self._session, layer.periods if layer else []
        step = layer.step if isinstance(layer, SteppedLayer) else ""
        opening, step = 0 if step else -1, step or "Period"
        self.layout.visibility = "visible" if len(values) > 1 else "hidden"
        if not values:
            self.play.playing = False
            return
        if (self.slider.description, list(self.slider.options)) != (step, named(values)):
            self._rebuild(step, values)  # a slider on screen keeps its first range
        shown = session.period if session.period in values else values[opening]
        self.slider.value = shown
        if not self.play.playing:  # from the end, a play starts afresh
            self.play.value = (self.slider.index + 1) % len(values) - 1

    def _rebuild(self, step: str, values: Sequence[Any]) -> None:
        session = self._session
        self.play.playing = False
        self.slider = ipw.SelectionSlider(
            options=named(values), description=step, continuous_update=False
        )
        interval = max(min(_WHOLE_PLAY // len(values), _SLOWEST), _FASTEST)
        self.play = ipw.Play(-1, min=-1, max=len(values) - 1, interval=interval, show_repeat=False)
        session.on_change(self.slider, lambda value: setattr(session, "period", value))
        session.on_change(self.play, lambda i: setattr(session, "period", values[max(i, 0)]))
        replace_children(self, [styled(self.play, "sl-play"), self.slider])
