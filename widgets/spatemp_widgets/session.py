"""The state that the parts of a Lab share. Parts change it, and redraw themselves from it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.errors import Remedy
from spatemp_widgets.parts import Changed
from spatemp_widgets.recipe import Recipe
from spatemp_widgets.state import Result, State, advance
from spatemp_widgets.worker import Worker


class Session:
    """`recipe` is what the user asks for, and `state` what has come of it so far."""

    def __init__(self, state: State, with_weights: bool, error: Exception | None = None) -> None:
        self.state, self.recipe, self.error = state, state.recipe, error
        self.with_weights = with_weights
        self.busy = self.cancelled = False
        self.variable = self._first_variable()
        self.period: Any = None  # the one on the map, where a layer has several
        self.regions: tuple[str, ...] = ()  # the selected ones, the latest last
        self.extending = False  # whether a click adds to the selection
        self.kept: dict[str, Result] = {}  # every fit so far, by name
        self._fits_made = 0
        if state.result:
            self._keep(state.result)
        self.scenario: tuple[sl.MapLayer, sl.RegionData] | None = None  # from the What if tab
        self.reading = state.source.reading  # of the latest file, even if it could not be used
        self.on_progress: Callable[[str, float], None] = lambda stage, fraction: None
        self._parts: list[Callable[[], None]] = []
        self._lock = threading.RLock()
        self._drawing = self._fitting = self._outdated = False
        self._new_choices = Changed()
        self._worker = Worker(self._lock, lambda *report: self.on_progress(*report))

    @classmethod
    def start(cls, recipe: Recipe, with_weights: bool) -> Session:
        """Load the first data and weights before anything is shown."""
        state, error = advance(None, recipe, with_weights, with_fit=False)
        return cls(state, with_weights, error)

    @property
    def region(self) -> str | None:
        """The region selected last."""
        return self.regions[-1] if self.regions else None

    def select(self, region: str) -> None:
        """Select a region, alone or when `extending` beside others. A second click clears it."""
        others = tuple(name for name in self.regions if name != region)
        if self.extending:
            self.regions = others if region in self.regions else (*others, region)
        else:
            self.regions = () if self.regions == (region,) else (region,)

    def work(self, job: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run a job in the background in place of any other, with progress and Cancel."""

        def attempt() -> tuple[Any, Exception | None]:
            try:
                return job(), None
            except Exception as error:
                return None, error

        def arrive(outcome: tuple[Any, Exception | None]) -> None:
            self.busy, (value, self.error) = False, outcome
            if self.error is None:
                self._attempt(lambda: deliver(value))
            self.redraw()

        with self._lock:
            self.cancel()
            self._submit(attempt, arrive)

    def request(self, recipe: Recipe, fit: bool = False) -> None:
        """Bring data and weights, and perhaps the fit, in line with a recipe."""
        with self._lock:
            self.recipe, self._fitting = recipe, fit
            self._submit(partial(advance, self.state, recipe, self.with_weights, fit), self._arrive)

    def _submit(self, job: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        self.busy, self.cancelled, self.error = True, False, None
        self._worker.submit(job, deliver)

    def change(self, **choices: Any) -> None:
        """Request the present recipe with some choices changed."""
        self.request(replace(self.recipe, **choices))

    def change_model(self, **choices: Any) -> None:
        """Change the model's choices. Nothing is computed before the next fit."""
        self.recipe, self.error = replace(self.recipe, **choices), None

    def accept(self, remedy: Remedy) -> None:
        """Take a way that an error offered, and try again what had failed."""
        self.request(self.recipe.with_remedy(remedy), fit=self._fitting)

    def cancel(self) -> None:
        """Give up the running request, and go back to the choices that are on screen."""
        if self.busy:
            self._worker.cancel()
            self.busy, self.cancelled = False, True
            self._revert()

    def wait(self, timeout: float) -> None:
        """Block until the running request is done."""
        self._worker.wait(timeout)

    def _arrive(self, outcome: tuple[State, Exception | None]) -> None:
        before, (self.state, self.error) = self.state, outcome
        self.busy = False
        loaded = self.state.recipe
        if self.state.source is not before.source:
            self.recipe = replace(
                self.recipe,
                period=loaded.period,
                rule=loaded.rule,
                rule_options=loaded.rule_options,
            )
        # A file's choices are kept for correcting; other data that fail are given up.
        if loaded.data_calls() != self.recipe.data_calls() and (
            loaded.source == self.recipe.source or not self.recipe.file
        ):
            self._revert()
        self.reading = self.state.source.reading
        if loaded.source != self.recipe.source:
            self.reading = getattr(self.error, "reading", None)
        if self.state.source is not before.source:
            self.variable, self.period, self.regions = self._first_variable(), None, ()
        if self.state.result and self.state.result is not before.result:
            self._keep(self.state.result)
        self.redraw()

    def _keep(self, result: Result) -> None:
        """The same choices fitted again take their earlier place."""
        same = [name for name, kept in self.kept.items() if kept.script == result.script]
        self._fits_made += not same
        name = same[0] if same else f"({self._fits_made}) {type(result.fit.model).__name__}"
        self.kept = {**self.kept, name: result}

    def _revert(self) -> None:
        shown = self.state.recipe
        if shown.source == self.recipe.source:
            of_model = ("model", "model_options", "further_rules")
            shown = replace(shown, **{name: getattr(self.recipe, name) for name in of_model})
        self.recipe = shown

    def _first_variable(self) -> str | None:
        data = self.state.data
        return next(iter([*data.numeric_columns, *data.frame]), None)

    def script(self, with_model: bool) -> str:
        """The code for the present choices, as far as they are valid."""
        try:
            model = self.recipe.build_model(self.state.data) if with_model else None
            return self.recipe.script(self.with_weights, model)
        except sl.InputError:
            return self.recipe.script(weights=False)

    @property
    def outdated(self) -> bool:
        """Whether the result on screen belongs to other choices than the present ones."""
        if self._new_choices(self.state, self.recipe):  # every tab asks at every redraw
            result = self.state.result
            self._outdated = bool(result and result.script not in ("", self.script(True)))
        return self._outdated

    def subscribe(self, redraw: Callable[[], None]) -> None:
        """Have a part redraw itself after every change."""
        self._parts.append(redraw)

    def redraw(self) -> None:
        """Redraw all parts. The first subscriber goes last, since it shows the others' errors."""
        with self._lock:
            self._drawing = True
            try:
                for part in [*self._parts[1:], *self._parts[:1]]:
                    self._attempt(part)
            finally:
                self._drawing = False

    def action(self, handler: Callable[..., object]) -> Callable[..., None]:
        """Wrap a widget's callback: show its errors, redraw after it, and ignore our own echoes."""

        def wrapped(*args: Any, **kwargs: Any) -> None:
            with self._lock:
                if not self._drawing:
                    self._attempt(lambda: handler(*args, **kwargs))
                    self.redraw()

        return wrapped

    def on_change(self, widget: ipw.Widget, handler: Callable[[Any], object]) -> None:
        """Call `handler` with the new value when the user changes a widget."""
        widget.observe(self.action(lambda change: handler(change.new)), "value")

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:
            self.error = error
