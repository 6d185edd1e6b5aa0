"""The analysis that a Lab edits, and what has come of it. Parts edit it, and redraw from it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.errors import Remedy
from spatemp_lab.results import Summary
from spatemp_widgets.analysis import edits, navigation, script
from spatemp_widgets.analysis.document import (
    OWN_FILE,
    PASSED_IN,
    Analysis,
    ModelChoice,
    Recipe,
    Screen,
)
from spatemp_widgets.analysis.following import follow_columns
from spatemp_widgets.analysis.models import build_model, spelled_out
from spatemp_widgets.analysis.results import Result, make_fit
from spatemp_widgets.analysis.runner import Runner
from spatemp_widgets.analysis.state import State, prepare
from spatemp_widgets.parts import Changed
from spatemp_widgets.session.filing import Filing
from spatemp_widgets.session.history import History
from spatemp_widgets.session.outcomes import Outcomes
from spatemp_widgets.session.worker import Worker


@dataclass(frozen=True)
class _Loading:
    """A request for data and weights. The other choices `follow` them, unless it is an undo."""

    recipe: Recipe
    follow: bool
    new_table: bool


class Session:
    """`analysis` is what the user has chosen, and `state` what its data and weights came to."""

    def __init__(
        self,
        analysis: Analysis,
        passed_in: Mapping[str, Any],
        with_weights: bool = True,
        filing: Filing | None = None,
    ) -> None:
        self.with_weights, self.filing = with_weights, filing or Filing()
        self.history, self.runner = History(), Runner(passed_in)
        self.notices: list[str] = []  # on what the last edit did unasked
        self.handlers: dict[str, Callable[..., object]] = {}  # of the buttons inside HTML
        self.extending = False  # whether Shift was held in the last such click
        self.on_progress: Callable[[str, float], None] = lambda stage, fraction: None
        self.after_redraw: Callable[[], None] = lambda: None  # may run the user's observers
        self._lock, self._parts = threading.RLock(), list[Callable[[], None]]()
        self._workers: list[Worker] = []
        self._main = self.worker(lambda *report: self.on_progress(*report))
        restorer = self.worker(lambda *report: self._main.busy or self.on_progress(*report))
        self.outcomes = Outcomes(self.runner, restorer, self.redraw)
        self._error: Exception | None = None
        self._loading: _Loading | None = None
        self._drawing = self._wants_fit = False
        self._new_choices, self._outdated = Changed(), False
        self.state = self._last_good = prepare(self.runner, analysis.recipe, with_weights)
        self.analysis = navigation.after_loading(
            replace(analysis, recipe=self.state.recipe), None, self.state
        )
        self._check_model()

    @property
    def recipe(self) -> Recipe:
        """The present choices."""
        return self.analysis.recipe

    @property
    def screen(self) -> Screen:
        """What is on screen."""
        return self.analysis.screen

    @property
    def result(self) -> Result | None:
        """The fit on screen; None before the first, and while it is being made again."""
        kept = self.analysis.shown
        return self.outcomes.find(kept.recipe) if kept else None

    @property
    def summary(self) -> Summary | None:
        """The summary of the fit on screen, into which its slow tests come later."""
        kept = self.analysis.shown
        return self.outcomes.summary(kept.recipe) if kept else None

    @property
    def variable(self) -> str | None:
        """The variable of the map and of the Moran plot."""
        if (data := self.state.data) is None:
            return None
        if self.screen.variable in data.frame:
            return self.screen.variable
        return next(iter([*data.numeric_columns, *data.frame]), None)

    @property
    def error(self) -> Exception | None:
        """What went wrong in the last action, or else with the present choices."""
        return self._error or (None if self._loading else self.state.error)

    @property
    def busy(self) -> bool:
        """Whether something that the user asked for is running."""
        return self._main.busy

    @property
    def working(self) -> bool:
        """Whether anything at all is running."""
        return any(worker.busy for worker in self._workers)

    @property
    def outdated(self) -> bool:
        """Whether the fit on screen belongs to other choices than the present ones."""
        kept, data = self.analysis.shown, self.state.data
        if kept is None or kept.recipe.model.name == PASSED_IN:
            return False
        if self._new_choices(kept.recipe, self.recipe, data):  # every view asks at every redraw
            try:
                present = data is not None and script.fit_key(spelled_out(self.recipe, data))
                self._outdated = present != script.fit_key(replace(kept.recipe, bootstrap={}))
            except sl.InputError:
                self._outdated = True
        return self._outdated

    def edit(
        self, analysis: Analysis, label: str, merge: bool = False, as_it_is: bool = False
    ) -> None:
        """Make a change that can be undone. `label` names it, as in "Undo: {label}".

        With `merge`, a run of such changes is undone as one. Unless it is to stay `as_it_is`, the
        model and the screen follow any change of the data.
        """
        before = self.analysis
        if analysis == before:
            return
        self.history.record(label, before, merge)
        self.analysis = analysis
        if analysis.recipe != before.recipe:
            self._error, self.notices = None, _taken_back(before.recipe, analysis.recipe)
            if before.recipe in analysis.set_aside and edits.is_own_work(before.recipe):
                self.notices.append("Your earlier work comes back from the list “Data set”.")
            self._load(not as_it_is, new_table=_is_new_table(before.recipe, analysis.recipe))

    def navigate(self, analysis: Analysis) -> None:
        """Change what is in view, which is no step to undo."""
        self.analysis = analysis

    def undo(self, back: bool = True) -> None:
        """Take back the last edit, or with `back` false make it again."""
        if self.history.past if back else self.history.future:
            self.replace_analysis(self.history.step(self.analysis, back))

    def replace_analysis(self, analysis: Analysis) -> None:
        """Go over to another analysis as it stands, and drop the work on this one."""
        self._main.cancel()
        self.analysis, self._error, self.notices = analysis, None, []
        self._loading, self._wants_fit = None, False
        self._load(follow=False)
        self._check_model()

    def reload(self) -> None:
        """Check the files, and try again whatever had failed."""
        self._error = None
        self.outcomes.retry()
        self._load(follow=True, always=True)

    def fit(self) -> None:
        """Fit the present choices, as soon as their data and weights are there."""
        self.notices = self.notices if self._loading else []
        self.reload()
        self._wants_fit = True

    def accept(self, remedy: Remedy) -> None:
        """Take a way on that an error offered, and try again what had failed."""
        again = self._wants_fit
        self.edit(edits.with_remedy(self.analysis, remedy, self.state.failed_at), remedy.label)
        if again:
            self.fit()

    def work(self, job: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """Run a job in the background, with progress and Cancel."""

        def arrive(value: Any, error: Exception | None) -> None:
            self._error = error
            if error is None:
                self._attempt(lambda: deliver(value))
            self.redraw()

        if not self._loading:
            self._error = None
            self._main.submit(job, arrive)

    def cancel(self) -> None:
        """Give up what is running. Data that were loading give way to those on screen."""
        if not self._main.busy:
            self.outcomes.cancel(self.analysis)
            return
        self._main.cancel()
        if self._loading:
            self._go_back()
        self._loading, self._wants_fit, self.notices = None, False, ["Cancelled."]

    def wait(self, timeout: float) -> None:
        """Block until nothing is running."""
        deadline = time.monotonic() + timeout
        while True:
            with self._lock:
                running = [worker for worker in self._workers if worker.busy]
            if not running:
                return
            if time.monotonic() > deadline:
                raise TimeoutError(f"The Lab is still working after {timeout:g} seconds.")
            running[0].join(0.05)

    def _load(self, follow: bool, new_table: bool = False, always: bool = False) -> None:
        """Bring the data and weights in line with the choices, unless they are on their way."""
        pending, wanted = self._loading, _without_model(self.recipe)
        if pending and wanted == _without_model(pending.recipe):
            return
        if not (pending or always) and wanted == _without_model(self.state.recipe):
            return
        new_table = new_table or bool(pending and pending.new_table)
        self._loading, self._wants_fit = _Loading(self.recipe, follow, new_table), False
        job = partial(prepare, self.runner, self.recipe, self.with_weights, new_table)
        self._main.submit(job, partial(self._loaded, self._loading))

    def _loaded(self, request: _Loading, state: State, _: Exception | None) -> None:
        self._loading = None
        self._attempt(lambda: self._take(state, request.follow))
        self.redraw()

    def _take(self, state: State, follow: bool) -> None:
        before, is_listed = self.state, state.recipe.dataset not in (OWN_FILE, PASSED_IN)
        if follow and is_listed and state.data is None and before.data is not None:
            self._go_back()  # a download has failed, and there is nothing in it to correct
            self._error, self._wants_fit = state.error, False
            return
        self.state, self.notices = state, self.notices + state.notices
        analysis = self.analysis.with_recipe(**_choices_of(state.recipe))
        if follow and state.has_data and self._last_good.recipe.dataset == state.recipe.dataset:
            analysis = follow_columns(analysis, self._last_good, state)
        self.analysis = navigation.after_loading(analysis, before, state) if follow else analysis
        self._last_good = state if state.has_data else self._last_good
        if self._wants_fit and state.error is None and state.data is not None:
            recipe = spelled_out(self.recipe, state.data)
            known = self.outcomes.find(recipe)
            job = partial(make_fit, self.runner, recipe) if known is None else lambda: known
            self.work(job, partial(self._fitted, self.recipe, recipe))

    def _go_back(self) -> None:
        """Undo the edits whose data are not on screen."""
        shown = _without_model(self.state.recipe)
        while self.history.past and _without_model(self.recipe) != shown:
            self.analysis = self.history.step(self.analysis, back=True)
        self.analysis = self.analysis.with_recipe(**_choices_of(self.state.recipe))

    def _fitted(self, asked: Recipe, recipe: Recipe, result: Result) -> None:
        before, analysis, self._wants_fit = self.result, self.analysis, False
        self.outcomes.put(self.outcomes.key(recipe), result)
        if analysis.recipe == asked:
            analysis = replace(analysis, recipe=recipe)
        analysis = edits.with_fit_kept(analysis, recipe)
        if analysis.screen.fit != self.screen.fit:
            self.history.record("Fit", self.analysis)
        self.analysis = navigation.after_fit(analysis, result, before)

    def _check_model(self) -> None:
        """Say at once if the form of a document holds what cannot be run."""
        if self.recipe.model.name != PASSED_IN and self.state.data is not None:
            chosen = spelled_out(self.recipe, self.state.data).model
            if self.recipe.model.options.get("formula"):
                self._attempt(lambda: build_model(chosen))

    def worker(self, on_progress: Callable[[str, float], Any] | None = None) -> Worker:
        """A worker of its own for a part, for which `wait` waits too."""
        self._workers.append(Worker(self._lock, on_progress))
        return self._workers[-1]

    def subscribe(self, redraw: Callable[[], None], last: bool = False) -> None:
        """Have a part redraw itself after every change. Those that show errors go `last`."""
        self._parts.insert(len(self._parts) if last else 0, redraw)

    def redraw(self) -> None:
        """Redraw all parts, and then save, so that the disk keeps nobody waiting."""
        with self._lock:
            self._attempt(lambda: self.outcomes.restore(self.analysis))
            self._draw()
            problem = self.filing.problem
            self.filing.keep(self.analysis)
            error = self._error
            self._attempt(self.after_redraw)
            if self.filing.problem is not problem or self._error is not error:
                self._draw()

    def _draw(self) -> None:
        for part in self._parts:
            self.while_drawing(part)

    def while_drawing(self, draw: Callable[[], object]) -> None:
        """Set widgets without their changes being taken for the user's."""
        was_drawing, self._drawing = self._drawing, True
        try:
            self._attempt(draw)
        finally:
            self._drawing = was_drawing

    def action(self, handler: Callable[..., object]) -> Callable[..., None]:
        """Wrap a widget's callback: show its errors, redraw after it, and ignore our own echoes."""

        def wrapped(*args: Any, **kwargs: Any) -> None:
            with self._lock:
                if not self._drawing:
                    self._attempt(lambda: handler(*args, **kwargs))
                    self.redraw()

        return wrapped

    def apply(self, change: Callable[[], Any]) -> Any:
        """Make a change that the user's code asked for, which gets its errors."""
        with self._lock:
            try:
                return change()
            finally:
                if not self._drawing:
                    self.redraw()

    def on_change(self, widget: ipw.Widget, handler: Callable[[Any], object]) -> None:
        """Call `handler` with the new value when the user changes a widget."""
        widget.observe(self.action(lambda change: handler(change.new)), "value")

    def on_click(self, button: ipw.Button, handler: Callable[[], object]) -> None:
        """Call `handler` when the user clicks a button."""
        button.on_click(self.action(lambda _: handler()))

    def _attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:
            self._error = error


def _without_model(recipe: Recipe) -> Recipe:
    return replace(recipe, model=ModelChoice())


def _choices_of(recipe: Recipe) -> dict[str, Any]:
    """The choices about data and weights."""
    return {name: value for name, value in vars(recipe).items() if name != "model"}


def _is_new_table(before: Recipe, now: Recipe) -> bool:
    old, new = (recipe.table and recipe.table.file for recipe in (before, now))
    return bool(old and new and old.path != new.path and now.period == edits.LATEST)


def _taken_back(before: Recipe, now: Recipe) -> list[str]:
    if before.dataset != now.dataset:
        return []
    left = (*now.repairs, *now.weights.repairs)
    gone = [repair for repair in (*before.repairs, *before.weights.repairs) if repair not in left]
    return [f"Taken back: “{repair.label}”." for repair in gone]
