"""The results of the kept fits and of their studies. Those that are missing are made again."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import spatemp_lab as sl
from spatemp_lab.results import Summary
from spatemp_lab.studies.study import Study
from spatemp_widgets.analysis.document import Analysis, KeptFit, Recipe, StudyChoice
from spatemp_widgets.analysis.results import Result, make_fit
from spatemp_widgets.analysis.runner import Runner
from spatemp_widgets.analysis.script import fit_key
from spatemp_widgets.analysis.studies import run_study
from spatemp_widgets.session.worker import Worker

_SPARE = 3  # results of fits that were undone or forgotten, kept for a quick redo
TESTS_OF = "the tests of "  # begins the name of a fit's slow tests, which follow its estimates


class Outcomes:
    """Finds results by the choices that made them. `restoring` names the one being made again."""

    def __init__(self, runner: Runner, worker: Worker, on_arrival: Callable[[], None]) -> None:
        self._runner, self._worker, self._on_arrival = runner, worker, on_arrival
        self._values: dict[str, Any] = {}
        self._failures: dict[str, Exception] = {}
        self._keys: dict[int, tuple[Recipe, str]] = {}
        self._running, self.restoring = "", ""

    def key(self, recipe: Recipe, kind: str = "", study: StudyChoice | None = None) -> str:
        """What stands for a fit, or for one of its studies."""
        if id(recipe) not in self._keys:
            self._keys[id(recipe)] = recipe, fit_key(recipe)  # holding it keeps its id apart
        key = self._keys[id(recipe)][1]
        return f"{key} {kind} {study!r}" if study else key

    def put(self, key: str, value: Result | Study | Summary) -> None:
        """Keep a result. One that is there already stays, so that nothing is drawn again."""
        self._values.setdefault(key, value)
        self._failures.pop(key, None)

    def find(self, recipe: Recipe) -> Result | None:
        """The fit of a recipe, if it has been made."""
        return self._values.get(self.key(recipe))

    def summary(self, recipe: Recipe) -> Summary | None:
        """The summary of a fit that has been made, with its slow tests once they are there."""
        result = self.find(recipe)
        return self._values.get(self._tests_key(recipe), result.summary) if result else None

    def _tests_key(self, recipe: Recipe) -> str:
        return f"{self.key(recipe)} tests"

    @property
    def is_testing(self) -> bool:
        """Whether the work at hand is a fit's slow tests."""
        return self.restoring.startswith(TESTS_OF)

    def study(self, kept: KeptFit, kind: str) -> Any:
        """A study of a kept fit, if it has been run."""
        choice = kept.studies.get(kind)
        return self._values.get(self.key(kept.recipe, kind, choice)) if choice else None

    def failures(self, analysis: Analysis) -> dict[str, Exception]:
        """Why fits and studies did not come back, by their names."""
        wanted = self._wanted(analysis)
        return {name: self._failures[key] for key, name, _ in wanted if key in self._failures}

    def retry(self) -> None:
        """Forget the failures, so that `restore` tries again."""
        self._failures.clear()

    def restore(self, analysis: Analysis) -> None:
        """Start on the first result that the analysis lacks, and free those that it has left."""
        wanted = list(self._wanted(analysis))
        keys = {key for key, _, _ in wanted}
        for key in [key for key in self._values if key not in keys][:-_SPARE]:
            del self._values[key]
        in_use = {id(kept.recipe) for kept in analysis.fits}
        self._keys = {ident: entry for ident, entry in self._keys.items() if ident in in_use}
        at_hand = self._values.keys() | self._failures.keys()
        due = [(key, name, job) for key, name, job in wanted if job and key not in at_hand]
        # Tests give way to whatever comes before them, since those that are done are kept.
        may_go_on = due[:1] if self.is_testing else due
        if self._worker.busy and self._running in (key for key, _, _ in may_go_on):
            return
        self._worker.cancel()
        self.restoring = ""
        for key, name, job in due[:1]:
            self._running, self.restoring = key, name
            self._worker.submit(job, partial(self._arrive, key))

    def cancel(self, analysis: Analysis) -> None:
        """Give up on all that has not come back yet."""
        self._worker.cancel()
        self.restoring = ""
        for key, _, _ in self._wanted(analysis):
            if key not in self._values:
                self._failures.setdefault(key, sl.InputError("It was cancelled."))

    def _wanted(self, analysis: Analysis) -> Iterator[tuple[str, str, Callable[[], Any] | None]]:
        """Each result's key, name and job: fits, then studies, then the shown fit's tests."""
        fits = sorted(analysis.fits, key=lambda kept: kept.name != analysis.screen.fit)
        for kept in fits:
            yield self.key(kept.recipe), kept.name, partial(make_fit, self._runner, kept.recipe)
        for kept in fits:
            result = self.find(kept.recipe)
            for kind, choice in kept.studies.items():
                job = partial(run_study, kind, choice, result.fit) if result else None
                yield self.key(kept.recipe, kind, choice), f"a study of {kept.name}", job
        for kept in fits:
            result, key = self.find(kept.recipe), self._tests_key(kept.recipe)
            is_wanted = kept.name == analysis.screen.fit or key in self._values
            if result and result.lacks_tests and is_wanted:
                yield key, TESTS_OF + kept.name, result.fit.summary

    def _arrive(self, key: str, value: Any, error: Exception | None) -> None:
        if error is None:
            self.put(key, value)
        else:
            self._failures[key] = error
        self._on_arrival()
