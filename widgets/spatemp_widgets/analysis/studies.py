"""Studies that start from a fit: what can be tried in each, and the call that runs it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import spatemp_lab as sl
from spatemp_lab.errors import require_choice
from spatemp_lab.models import Model
from spatemp_widgets.analysis.calls import DATA, Call, Line, Name, Printer, evaluate
from spatemp_widgets.analysis.document import PASSED_IN, ModelChoice, StudyChoice
from spatemp_widgets.analysis.fields import Field, read_values
from spatemp_widgets.analysis.models import build_model, choice_of

OTHER_WEIGHTS, MONTE_CARLO = "other weights", "monte carlo"
INTERVALS, RESTRICTIONS = "intervals", "restrictions"
OWN_MODEL = ModelChoice(PASSED_IN)  # stands for the model of the fit that is studied
MONTE_CARLO_FIELDS = {
    "params": Field("values", "True values", empty="the estimates"),
    "runs": Field("integer", "Runs", default=100),
}
# The options that each kind of study may have.
FIELDS = {
    OTHER_WEIGHTS: MONTE_CARLO_FIELDS,
    MONTE_CARLO: MONTE_CARLO_FIELDS,
    INTERVALS: {
        "runs": Field("integer", "Samples", "More make the answer sharper.", 400, advanced=True)
    },
    RESTRICTIONS: {"restrictions": Field("text", "Restrictions")},
}


def weights_to_try(fit: sl.Fit) -> dict[str, Call | Name]:
    """The weights under which a fit can be made again, by name."""
    data, w = fit.data, fit.weights
    cases: dict[str, Call | Name] = {"As fitted": Name("w")} if isinstance(w, sl.Weights) else {}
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


def estimators_to_try(fit: sl.Fit, kept: Mapping[str, Model]) -> dict[str, ModelChoice]:
    """The fit's own model, its rivals, and the kept models of the same outcome, by name."""
    own = fit.model
    cases, seen = {f"{type(own).__name__}, the true model": OWN_MODEL}, [own]
    for name, model in (_rivals(own) | dict(kept)).items():
        outcomes = (getattr(m, "formula", repr(m)).partition("~")[0] for m in (model, own))
        related = type(model) is type(own) or len({text.strip() for text in outcomes}) == 1
        if related and model not in seen:
            cases[name] = choice_of(model)
            seen.append(model)
    return cases


def _rivals(model: Model) -> dict[str, Model]:
    """The other linear regressions with the same formula and effects."""
    if not isinstance(model, sl.OLS | sl.SLX | sl.SpatialLag | sl.SpatialError | sl.SARAR):
        return {}
    same: dict[str, Any] = {"formula": model.formula, "effects": model.effects, "gaps": model.gaps}
    lag = sl.SpatialLag(**same)
    return {
        "Least squares": sl.OLS(**same),
        "Spatial lag": lag,
        "Spatial error": sl.SpatialError(**same),
        "Spatial lag by 2SLS": replace(lag, method="2sls", gaps=lag.gaps and "absent"),
        "Spatial Durbin": replace(lag, durbin=True),
        "SARAR": sl.SARAR(**same),
    }


def study_call(kind: str, choice: StudyChoice, fit: sl.Fit) -> Call:
    """The call that runs a study, on the variables `fit`, `data` and `w`."""
    values = read_values(FIELDS[kind], choice.options)
    options = {name: value for name, value in values.items() if value is not None}
    if kind == INTERVALS:
        return Call("sl.check_intervals", (Name("fit"),), options)
    if kind == RESTRICTIONS:
        return Call("fit.wald", (options.get("restrictions", ""),))
    if not (choice.weights or choice.estimators):
        raise sl.InputError("Tick at least one line of the list.")
    if kind == OTHER_WEIGHTS:
        offered = weights_to_try(fit)
        for name in choice.weights:
            require_choice("weights called", name, list(offered))
        further = {key: Name(f"fit.{key}") for key in fit.further_weights}
        cases = {name: offered[name] for name in choice.weights}
        return Call("sl.sensitivity", (Name("fit.model"), DATA, cases), further)
    estimators = {
        name: Name("fit.model") if model == OWN_MODEL else build_model(model)
        for name, model in choice.estimators.items()
    }
    return Call("sl.monte_carlo", (Name("fit"), estimators), options)


def run_study(kind: str, choice: StudyChoice, fit: sl.Fit) -> Any:
    """Run a study. It is seeded, so that it comes back the same."""
    return evaluate(study_call(kind, choice, fit), {"fit": fit, "data": fit.data, "w": fit.weights})


def study_code(kind: str, choice: StudyChoice, fit: sl.Fit, printer: Printer) -> str:
    """The Python that runs a study and shows it."""
    return printer.line(Line("study", study_call(kind, choice, fit))) + "\nstudy"
