"""Studies that start from the fit on screen: other weights, and Monte Carlo."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_lab.models import Model, option
from spatemp_lab.studies.study import Study
from spatemp_lab.summary import words_html
from spatemp_lab.text import table_html
from spatemp_widgets.calls import DATA, Call, Name
from spatemp_widgets.controls.inputs import equations
from spatemp_widgets.parts import (
    Ticks,
    code_block,
    explain,
    field,
    named,
    offer,
    paragraph,
    show,
    styled,
    typed_number,
)
from spatemp_widgets.session import Session
from spatemp_widgets.state import Result
from spatemp_widgets.views.svg import svg
from spatemp_widgets.views.tabs import NO_FIT, View


@dataclass(frozen=True)
class _Done:
    study: Study
    result: Result
    code: str


class StudyView(View):
    """A form, a button that runs its call in the background, and one quantity's result."""

    columns: tuple[str, ...]
    reading: str

    def __init__(self, session: Session, label: str, button: str, *fields: ipw.Widget) -> None:
        super().__init__(session)
        self.ticks = Ticks(session.on_change, label)
        self.run = styled(ipw.Button(description=button, button_style="primary"), "sl-wide")
        self._form = styled(ipw.VBox([*fields, self.ticks, self.run]), "sl-controls")
        self.quantity = ipw.Dropdown(description="Show")
        self.children = (self._form, self.quantity, self.body)
        self._done: _Done | None = None
        self.run.on_click(session.action(lambda _: self._start()))
        session.on_change(self.quantity, lambda _: None)

    def _cases(self, result: Result) -> dict[str, Any]:
        """What can be ticked, by name."""
        raise NotImplementedError

    def _call(self, result: Result, cases: dict[str, Any]) -> Call:
        raise NotImplementedError

    @property
    def study(self) -> Study | None:
        """The study of the fit on screen."""
        done = self._done
        return done.study if done and done.result is self._session.state.result else None

    @property
    def code(self) -> str:
        """The Python that gives the study."""
        return self._done.code if self._done and self.study else ""

    def _start(self) -> None:
        if (result := self._session.state.result) is None:
            return
        cases = {k: v for k, v in self._cases(result).items() if k in self.ticks.ticked}
        if not cases:
            raise sl.InputError("Tick at least one line of the list.")
        call, fit = self._call(result, cases), result.fit
        code = f"{call.assigned_to('study')}\nstudy"
        self._session.work(
            lambda: call.run(fit=fit, data=fit.data, w=fit.weights),
            lambda study: setattr(self, "_done", _Done(study, result, code)),
        )

    def redraw(self) -> None:
        result, study = self._session.state.result, self.study
        show(self._form, result)
        show(self.quantity, study)
        self.run.disabled = self._session.busy
        offer(self.quantity, named(_shared_first(study) if study else ()), self.quantity.value)
        if not self._changed(result, study, self.quantity.value):
            return
        if result is not None:
            self.ticks.offer(dict.fromkeys(self._cases(result), ""), at_first=4)
        if study is None:
            self.body.value = paragraph("" if result else NO_FIT)
            return
        name = self.quantity.value
        self.body.value = (
            svg(study.plot(name), f"Estimates of {name}", resize=False)
            + paragraph(self.reading)
            + table_html(study.table.loc[name, list(self.columns)])
            + "".join(paragraph(text, "warning") for text in study.warnings)
            + words_html(study.in_words())
            + code_block(self.code)
        )


class SensitivityView(StudyView):
    """The fit's model under other weights."""

    columns = ("estimate", "lower", "upper", "p_value")
    reading = "Each estimate with its 95% interval. The dashed line is zero."

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Weights to try", "Refit under these weights")

    def _cases(self, result: Result) -> dict[str, Any]:
        data, w = result.fit.data, result.fit.weights
        cases: dict[str, Any] = {"As fitted": Name("w")} if isinstance(w, sl.Weights) else {}
        if data.shapes is None:
            return cases
        coding = {"coding": w.coding} if isinstance(w, sl.Weights) and w.coding != "W" else {}
        rules: dict[str, tuple[str, dict[str, int]]] = {
            **{f"{k} nearest": ("knn", {"k": k}) for k in (4, 10) if k < len(data.regions) - 1},
            "Distance decay": ("distance_decay", {}),
            "Distance band": ("distance_band", {}),
        }
        if not (data.shapes.geom_type == "Point").any():
            rules |= {"Queen contiguity": ("queen", {}), "Rook contiguity": ("rook", {})}
        return cases | {
            label: Call(f"sl.weights.{rule}", (DATA,), {**options, **coding})
            for label, (rule, options) in rules.items()
        }

    def _call(self, result: Result, cases: dict[str, Any]) -> Call:
        further = {key: Name(f"fit.{key}") for key in result.fit.further_weights}
        return Call("sl.sensitivity", (Name("fit.model"), DATA, cases), further)


class MonteCarloView(StudyView):
    """Estimators on data drawn from the fit."""

    columns = ("truth", "bias", "rmse", "coverage")
    reading = (
        "The mean and the central 95% of the simulated estimates; the truth is dashed. Coverage is "
        "the share of 95% intervals that hold the truth."
    )
    _TRUTH = option("values", "True values", "", None).metadata["option"]

    def __init__(self, session: Session) -> None:
        self.truth = ipw.Text(description="True values", placeholder="the estimates")
        self.runs = ipw.Text("100", description="Runs")
        self._process = field(styled(ipw.HBox([field(self.truth), field(self.runs)]), "sl-two"))
        super().__init__(session, "Estimators", "Simulate", self._process)

    def redraw(self) -> None:
        super().redraw()
        if result := self._session.state.result:
            names = result.fit.params.index
            example = next((name for name in ("rho", "lambda", "eta") if name in names), names[-1])
            explain(
                self._process,
                f"The true process is your {type(result.fit.model).__name__} fit, on its map. "
                f"Change its values as in {example} = 0.7.",
            )

    def _cases(self, result: Result) -> dict[str, Any]:
        own = result.fit.model
        cases = {f"{type(own).__name__}, the true model": own}
        rivals = _rivals(own) | {name: kept.fit.model for name, kept in self._session.kept.items()}
        for name, model in rivals.items():
            outcomes = (getattr(m, "formula", repr(m)).partition("~")[0] for m in (model, own))
            related = type(model) is type(own) or len({text.strip() for text in outcomes}) == 1
            if related and model not in cases.values():
                cases[name] = model
        return cases

    def _call(self, result: Result, cases: dict[str, Any]) -> Call:
        options: dict[str, Any] = {"runs": typed_number("Runs", self.runs.value, int)}
        if params := equations(self._TRUTH, self.truth.value):
            options["params"] = params
        estimators = {name: Call.of(model) for name, model in cases.items()}
        return Call("sl.monte_carlo", (Name("fit"), estimators), options)


def _shared_first(study: Study) -> list[str]:
    """The quantities, led by the first that most cases estimate, since it compares them."""
    cases = study.table.groupby(level=0).size()
    first = max(study.names, key=lambda name: (name != "Intercept", cases[name]))
    return list(dict.fromkeys([first, *study.names]))


def _rivals(model: Model) -> dict[str, Model]:
    """The other linear regressions with the same formula and effects."""
    if not isinstance(model, sl.OLS | sl.SLX | sl.SpatialLag | sl.SpatialError | sl.SARAR):
        return {}
    same: dict[str, Any] = {"formula": model.formula, "effects": model.effects}
    lag = sl.SpatialLag(**same)
    return {
        "Least squares": sl.OLS(**same),
        "Spatial lag": lag,
        "Spatial error": sl.SpatialError(**same),
        "Spatial lag by 2SLS": replace(lag, method="2sls"),
        "Spatial Durbin": replace(lag, durbin=True),
        "SARAR": sl.SARAR(**same),
    }
