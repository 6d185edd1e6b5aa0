"""The Lab, its panels on their own, and `explore`."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import traitlets

import spatemp_lab as sl
from spatemp_lab.errors import require_choice
from spatemp_lab.results.estimates import require_fit
from spatemp_lab.weights.core import require_weights
from spatemp_widgets.analysis import navigation
from spatemp_widgets.analysis.document import (
    PASSED_IN,
    Analysis,
    KeptFit,
    MapChoice,
    ModelChoice,
    Recipe,
    Screen,
    WeightsChoice,
)
from spatemp_widgets.analysis.edits import fresh_recipe
from spatemp_widgets.analysis.format import SUFFIX
from spatemp_widgets.analysis.navigation import (
    CODE,
    COMPARE,
    DATA,
    MODEL,
    PLOTS,
    SAVE,
    TABLES,
    WEIGHTS,
    WHAT_IF,
)
from spatemp_widgets.analysis.prepared import prepared_analysis
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.analysis.studies import MONTE_CARLO
from spatemp_widgets.session import Session
from spatemp_widgets.session.documents import NEW, first_analysis, fit_if_prepared
from spatemp_widgets.session.filing import FilePath, Filing
from spatemp_widgets.workbench import Workbench

Data = sl.RegionData | str | None
_RESULTS = [TABLES, PLOTS, WHAT_IF, COMPARE, CODE, SAVE]
_QUICK = 3.0  # seconds for which `Lab.open` waits for the fits


class Lab(Workbench):
    """Pick and prepare data, choose weights and a model by clicking, and see the results on a map.

    It writes no file unasked, except on a course's start page, where it keeps itself in
    analysis.spatemp as the Lab's own tab does.

    Parameters
    ----------
    data
        RegionData or the name of a data set, by default Columbus.
    w
        Weights of your own.

    Attributes
    ----------
    data, weights, fit
        What is on screen, as traits that can be observed.
    path
        The file of the analysis, once it has been opened or saved.

    >>> Lab("nc_sids").data.extent
    '100 regions'
    """

    path = traitlets.Instance(Path, allow_none=True, read_only=True)

    def __init__(self, data: Data = None, w: sl.Weights | None = None) -> None:
        if data is None and w is None and _is_on_start_page():
            self._start(_session_of(f"analysis{SUFFIX}", {}, autosave=True))
        else:
            self._start(_first_session(data, w, Screen(DATA, DATA)))

    def _start(self, session: Session) -> None:
        # Every widget calls self.open() to reach the browser, and `Lab.open` has taken that name.
        self.open = partial(Workbench.open, self)  # type: ignore[method-assign]
        views = [DATA, WEIGHTS, *_RESULTS]
        super().__init__(session, [DATA, WEIGHTS, MODEL], views, has_document=True)
        session.apply(lambda: fit_if_prepared(session))

    @classmethod
    def open(
        cls,
        path: FilePath,
        *,
        autosave: bool = False,
        data: sl.RegionData | None = None,
        w: sl.Weights | None = None,
    ) -> Lab:
        """The analysis in a ``.spatemp`` file. Slow fits come back in the background: see `wait`.

        Parameters
        ----------
        path
            The document. One that cannot be opened raises `InputError`.
        autosave
            Whether every change is saved to it. Then a missing file starts a new analysis, or the
            `prepared` one of its name, and a file that cannot be opened is reported on screen and
            left alone.
        data, w
            What was passed in to the Lab that saved it, since a document holds no data.
        """
        lab = cls.__new__(cls)
        lab._start(_session_of(path, _passed_in(data, w), autosave))
        if not autosave:
            with suppress(TimeoutError):
                lab.wait(_QUICK)
        return lab

    @classmethod
    def prepared(cls, name: str) -> Lab:
        """A paper's model, with the published numbers beside ours. It writes no file.

        Parameters
        ----------
        name
            Such as "folmer-oud-lag". The error for a wrong name suggests others, and the Lab's
            Papers button lists them all.

        Returns
        -------
        Lab
            A slow fit arrives in the background: see `wait`.

        Examples
        --------
        >>> lab = Lab.prepared("folmer-oud-lag")
        >>> lab.wait()
        >>> print(f"{lab.fit.params['rho']:.3f}")
        0.431
        """
        lab = cls.__new__(cls)
        lab._start(Session(prepared_analysis(name), {}))
        return lab

    def save(self, path: FilePath | None = None, overwrite: bool = False) -> Path:
        """Write the analysis to a ``.spatemp`` file, and return its path.

        Parameters
        ----------
        path
            By default the file that was opened or saved last. A missing ending is added.
        overwrite
            Whether to replace a file whose content this Lab has not seen.
        """
        session = self._session
        if (found := path or session.filing.path) is None:
            raise sl.InputError(f"Name the file, as in lab.save('analysis{SUFFIX}').")
        return session.apply(lambda: session.filing.save_as(session.analysis, found, overwrite))

    def moved_to(self, path: FilePath) -> None:
        """Go on under the name to which the document was renamed or moved."""
        self._session.apply(lambda: self._session.filing.moved_to(path))

    def _publish(self) -> None:
        self.set_trait("path", self._session.filing.path)
        super()._publish()


class DataPanel(Workbench):
    """The Data panel alone: pick a data set, prepare it, and map its variables."""

    def __init__(self, data: Data = None) -> None:
        session = _first_session(data, None, Screen(DATA, DATA), with_weights=False)
        super().__init__(session, [DATA], [DATA, CODE])


class WeightsPanel(Workbench):
    """The Weights panel alone: try rules and codings on the map and in the Moran plot."""

    def __init__(self, data: Data = None, w: sl.Weights | None = None) -> None:
        screen = Screen(WEIGHTS, WEIGHTS, maps=(MapChoice("links"),))
        super().__init__(_first_session(data, w, screen), [WEIGHTS], [WEIGHTS, CODE])


class ModelPanel(Workbench):
    """The Model panel alone: fit models to given data and weights (queen by default)."""

    def __init__(self, data: Data = None, w: sl.Weights | None = None) -> None:
        super().__init__(_first_session(data, w, Screen(MODEL, TABLES)), [MODEL], _RESULTS)


class MonteCarloPanel(Workbench):
    """Fit a model to a real map, take it as the truth, and try estimators on its draws."""

    def __init__(self, data: Data = None, w: sl.Weights | None = None) -> None:
        screen = Screen(MODEL, COMPARE, forms={"compare": {"kind": MONTE_CARLO}})
        session = _first_session(data, w, screen)
        super().__init__(session, [MODEL], [COMPARE, TABLES, SAVE])
        session.apply(session.fit)
        self.wait()


def explore(fit: sl.Fit) -> Workbench:
    """The linked map, tables and plots of a `fit` that was made in code."""
    result, has_weights = Result.of(require_fit(fit)), isinstance(fit.weights, sl.Weights)
    recipe = Recipe(PASSED_IN, weights=WeightsChoice(PASSED_IN), model=ModelChoice(PASSED_IN))
    kept = KeptFit(f"(1) {type(fit.model).__name__}", recipe)
    analysis = Analysis(recipe, (kept,), 1, screen=Screen(view=TABLES, fit=kept.name))
    passed_in = {"data": fit.data, "w": fit.weights, "fit": fit}
    session = Session(navigation.after_fit(analysis, result, None), passed_in, has_weights)
    session.outcomes.put(session.outcomes.key(recipe), result)
    views = [TABLES, PLOTS, WHAT_IF, COMPARE, DATA, *([WEIGHTS] if has_weights else []), SAVE]
    return Workbench(session, [], views)


def _passed_in(data: Any, w: Any) -> dict[str, Any]:
    if not (data is None or isinstance(data, sl.RegionData | str)):
        raise sl.InputError(
            f"Expected RegionData or the name of a data set, not {type(data).__name__}. "
            "Wrap a table with sl.RegionData(frame, region='id')."
        )
    passed_in = {"data": data} if isinstance(data, sl.RegionData) else {}
    return passed_in if w is None else {**passed_in, "w": require_weights(w)}


def _first_session(
    data: Data, w: sl.Weights | None, screen: Screen, with_weights: bool = True
) -> Session:
    """A session on the data and weights that a panel was given. Data that do not load raise."""
    passed_in, dataset = _passed_in(data, w), PASSED_IN
    if not isinstance(data, sl.RegionData):
        dataset = data or Recipe().dataset
        require_choice("data set", dataset, list(sl.datasets.entries()))
    recipe = fresh_recipe(dataset)
    if w is not None:
        recipe = replace(recipe, weights=WeightsChoice(PASSED_IN))
    session = Session(Analysis(recipe, screen=screen), passed_in, with_weights)
    if session.state.data is None and session.state.error:
        raise session.state.error
    return session


def _session_of(path: FilePath, passed_in: dict[str, Any], autosave: bool) -> Session:
    filing, analysis = Filing(autosave), NEW
    try:
        analysis = filing.open(path, may_be_new=autosave) or first_analysis(path)
    except sl.InputError as error:
        if not autosave:
            raise
        filing.stand_by(path, error)
    return Session(analysis, passed_in, filing=filing)


def _is_on_start_page() -> bool:
    """Whether this kernel runs the start page of a course folder, whose cell is a plain Lab()."""
    page = Path(Path(os.environ.get("JPY_SESSION_NAME", "")).name)
    try:
        return page.name == "start.ipynb" and b"Welcome to spatemp-lab" in page.read_bytes()
    except OSError:
        return False
