"""What a table or a plot of several fits takes from each of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from inspect import signature
from itertools import count
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.labels import Labels
from spatemp_lab.report.readers_words import warnings_for_readers
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import TOTAL, estimates, require_fit
from spatemp_lab.text import listing

Impacts: TypeAlias = bool | Literal["all", "only"]
Fits: TypeAlias = Iterable[Any] | Mapping[str, Any]

KINDS = ("direct", "indirect", "total")
_IMPACT = re.compile(rf"({'|'.join(KINDS)}) impact of (.*)", re.DOTALL)
_WITH_A_ROW = ("effects", "covariance", "cluster", "second_cluster")
_SYMBOLS = {"rho": "ρ (spatial lag)", "lambda": "λ (spatial error)"}
_SYMBOLS |= {"tau": "τ", "eta": "η", "phi": "φ", "alpha": "α"}
_FLAGS = {"durbin": "with the neighbours' regressors", "corrected": "corrected for bias"}
_RUNS = ("short", "long")
_STATISTICS = {"r2": "R²", "pseudo_r2": "Pseudo-R²", "aic": "AIC", "bic": "BIC"}


@dataclass(frozen=True, eq=False)
class Column:
    """One fit's `estimates`, the `facts` and `statistics` beneath them, and what is said of it."""

    estimates: pd.DataFrame
    facts: Mapping[str, str]
    statistics: Mapping[str, float | None]
    description: str
    warnings: tuple[str, ...] = ()


def named_fits(fits: Fits) -> dict[str, Any]:
    """The fits by name, numbered where they have none. Other programs' results count too."""
    if isinstance(fits, Mapping):
        named = {str(name): _checked(fit) for name, fit in fits.items()}
        if len(named) < len(fits):
            raise InputError("Two fits have names that read alike. Give each a name of its own.")
    else:
        listed = list(map(_checked, fits if isinstance(fits, Iterable) else [fits]))
        named = {f"({i}) {type(fit.model).__name__}": fit for i, fit in enumerate(listed, 1)}
    if not named:
        raise InputError("There is nothing to compare. Pass a list of fits.")
    return named


def column_of(fit: Any, impacts: Impacts) -> Column:
    """The column of one of our fits, or of a result from statsmodels or linearmodels."""
    require_choice("choice of impacts called", impacts, [True, False, "all", "only"])
    if not isinstance(fit, Fit):
        return _foreign_column(fit)
    table = estimates(fit, bool(impacts))
    if impacts in ("all", "only"):
        table = pd.concat([table, *_direct_and_indirect(fit, table)])
    statistics = {"Observations": fit.nobs, "Log-likelihood": fit.loglik}
    statistics |= {label: fit.statistics.get(key) for key, label in _STATISTICS.items()}
    warnings = warnings_for_readers(fit)
    return Column(table, _facts(fit), statistics, _description(fit), tuple(warnings))


def kind_and_term(row: str) -> tuple[str, str]:
    """A row's kind of impact, or "" for a parameter, and the term that it is about."""
    found = _IMPACT.fullmatch(row)
    return (found[1], found[2]) if found else ("", row)


def chosen_rows(columns: Iterable[Column], wanted: Sequence[str] | None) -> list[str]:
    """The rows of these columns in order: the parameters, then each kind of impact.

    `wanted` chooses and orders them by name. A regressor's name stands for its impacts too.
    """
    rows = list(dict.fromkeys(row for column in columns for row in column.estimates.index))
    if wanted is None:
        totals = [term for kind, term in map(kind_and_term, rows) if kind == "total"]
        places = {f"{kind} impact of {term}": i for i, term in enumerate(totals) for kind in KINDS}
        rows.sort(key=lambda row: places.get(row, row in ("rho", "lambda")))
    else:
        known, rows = rows, []
        for name in [wanted] if isinstance(wanted, str) else wanted:
            terms = (name, *(f"{name}, {run} run" for run in _RUNS))
            found = [row for row in known if row == name or kind_and_term(row)[1] in terms]
            if not found:
                require_choice("row", name, known)
            rows += [row for row in found if row not in rows]
        if not rows:
            raise InputError("rows= is empty. Name at least one parameter, or leave it out.")
    return sorted(rows, key=lambda row: ("", *KINDS).index(kind_and_term(row)[0]))


def labels_for(fits: Iterable[Any], given: Mapping[str, str] | None) -> Labels:
    """The labels of the fits' data, and over them those `given` for variables and parameters."""
    if not isinstance(given, Mapping | None):
        raise InputError("Give the labels by name, as a mapping: {'name': 'text'}.")
    labels = Labels()
    for fit in fits:
        labels |= fit.data.variable_labels if isinstance(fit, Fit) else Labels()
    return labels | Labels({str(name): str(text) for name, text in (given or {}).items()})


def row_label(row: str, labels: Labels) -> str:
    """What to print for a row. Beside labelled variables, spatial parameters get their symbols."""
    if not labels or row in labels:
        return labels.of(row)
    kind, term = kind_and_term(row)
    if kind:
        return f"{kind} impact of {row_label(term, labels)}"
    name, comma, run = row.rpartition(", ")
    if run.removesuffix(" run") in _RUNS:
        return f"{labels.term(name)}{comma}{run}"
    return _SYMBOLS.get(row) or labels.term(row)


def method_in_words(model: Any, labels: Labels, whole: bool = False) -> str:
    """The model's title, and its choices that are not the default.

    Unless the `whole` is asked for, those that have a row in a table of fits are left out.
    """
    parts = [getattr(model, "title", type(model).__name__)]
    for name, option in model.options().items():
        words = _in_words(model, name)
        if not words or (name in _WITH_A_ROW and not whole):
            continue
        words = words if option.kind == "choice" else labels.sentence(words, units=False)
        if option.kind == "formula":
            if whole or re.search(r"(?<![\w.])s\(", words):  # a smooth term has no row
                parts.append(words.replace("`", ""))
            if brackets := re.search(r"[+~]\s*\[(.*?)\s*~\s*(.*?)\s*\]\s*(?:[-+]|$)", words):
                terms, instruments = (t.replace("`", "") for t in brackets.groups())
                parts[0] = parts[0].replace("Least squares (OLS)", "Two-stage least squares")
                parts.append(f"{terms} instrumented with {instruments}")
        elif name == "weighted_by":
            parts.append(f"weighted by {words}")
        elif name == "method":
            parts.append(_in_a_sentence(words))
        elif getattr(model, name) != option.default:
            about = _in_a_sentence(option.label)
            parts.append(_FLAGS.get(name, about) if words == "yes" else f"{about}: {words}")
    return "; ".join(parts)


def _in_a_sentence(words: str) -> str:
    return words[0].lower() + words[1:] if words[1:2].islower() else words


def _checked(fit: Any) -> Any:
    is_foreign = not isinstance(fit, Fit) and hasattr(fit, "pvalues") and hasattr(fit, "conf_int")
    return fit if is_foreign else require_fit(fit)


def _direct_and_indirect(fit: Fit, table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The parts of each total impact in the table, under the name that the fit gave the total."""
    totals = table.loc[table.index.str.startswith(TOTAL), "estimate"].to_dict()
    for intervals in _impact_tables(fit) if totals else ():
        for term, parts in intervals.groupby(level=0, sort=False):
            parts = parts.droplevel(0)
            for row, total in totals.items():
                if str(term) in row and np.isclose(total, parts["estimate"]["total"], 1e-12, 0):
                    names = [f"{kind} impact of {row.removeprefix(TOTAL)}" for kind in KINDS[:2]]
                    yield parts.loc[list(KINDS[:2]), table.columns].set_axis(names)
                    del totals[row]
                    break


def _impact_tables(fit: Any) -> Iterator[pd.DataFrame]:
    """The intervals of the terms' and then the variables' impacts, in each run and regime."""
    for method in ("impact_intervals", "marginal_impact_intervals"):
        if hasattr(fit, method):
            yield from _in_each_run(getattr(fit, method))


def _in_each_run(intervals: Callable[..., pd.DataFrame]) -> Iterator[pd.DataFrame]:
    takes = signature(intervals).parameters
    runs = [{key: run} for key in ("run", "horizon") if key in takes for run in _RUNS] or [{}]
    for run in runs:
        with suppress(InputError):  # an unstable system has no long run, and the regimes end
            if "regime" not in takes:
                yield intervals(**run)
                continue
            for regime in count(1):
                yield intervals(**run, regime=regime)


def _in_words(model: Any, name: str) -> str:
    """An option's value as the form shows it; nothing where the model lacks or ignores it."""
    option = model.options().get(name)
    if option is None or not option.applies(vars(model)) or getattr(model, name) is None:
        return ""
    value = getattr(model, name)
    if option.kind == "choice":
        return option.choices[value]
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        value = tuple(f"{key} = {item}" for key, item in value.items())
    if isinstance(value, tuple):
        return listing((" = ".join(v) if isinstance(v, tuple) else v for v in value), len(value))
    return str(value)


def _errors(fit: Fit) -> str:
    """The kind of standard errors."""
    model, label = fit.model, fit.data.variable_labels.of
    if (drawn := fit.bootstrapped) is not None:
        by = "" if drawn.by in (None, "row") else f" by {label(str(drawn.by), False)}"
        return f"{'Parametric' if drawn.by is None else 'Wild'} bootstrap{by}"
    if fit.param_draws is not None:
        return "Bootstrap"
    if getattr(model, "covariance", None) == "cluster" and _in_words(model, "covariance"):
        ways = [_in_words(model, "cluster") or "region", _in_words(model, "second_cluster")]
        return f"Clustered by {listing(label(way, False) for way in ways if way)}"
    is_likelihood = getattr(model, "method", None) == "ml"
    return _in_words(model, "covariance") or ("Classical" if is_likelihood else "")


def _facts(fit: Fit) -> dict[str, str]:
    model = fit.model
    uses_weights = fit.weights is not None and type(model).__name__ != "OLS"
    return {
        "Outcome": ", ".join(map(str, pd.DataFrame(fit.residuals))),
        "Effects": _in_words(model, "effects").removesuffix(" effects"),
        "Weights": fit.weights.description if uses_weights and fit.weights else "",
        "Standard errors": _errors(fit),
    }


def _description(fit: Fit) -> str:
    model = fit.model
    parts = [method_in_words(model, fit.data.variable_labels)]
    if any("estimates were adjusted" in note for note in fit.notes):
        parts.append("estimates adjusted for unequal variances")
    if fit.bootstrapped is not None:
        parts.append(f"{fit.bootstrapped.runs - fit.bootstrapped.failed:,} bootstrap draws")
    for key, weights in fit.further_weights.items():
        parts.append(f"{model.further_weights[key].label.lower()}: {weights.description}")
    return "; ".join(parts)


def _foreign_column(result: Any) -> Column:
    def first(*names: str) -> Any:
        found = (getattr(result, name) for name in names if name in dir(result))
        with suppress(NotImplementedError):
            return next(found, None)
        return None

    if not isinstance(result.params, pd.Series) and np.ndim(result.params) != 1:
        raise InputError("A result with several equations has no single column. Pass each alone.")
    names = getattr(result.params, "index", getattr(result.model, "exog_names", None))
    lower, upper = np.asarray(result.conf_int()).T
    values = {"estimate": result.params, "std_error": first("bse", "std_errors")}
    values |= {"p_value": result.pvalues, "lower": lower, "upper": upper}
    table = pd.DataFrame({key: np.asarray(value) for key, value in values.items()}, index=names)
    outcome = getattr(result.model, "endog_names", None)
    if dependent := getattr(result.model, "dependent", None):
        outcome = (
            dependent.dataframe.columns[0] if hasattr(dependent, "vars") else dependent.cols[0]
        )
    effects = [e for e in first("included_effects") or () if e in ("Entity", "Time")]
    facts = {
        "Outcome": str(outcome or ""),
        "Effects": listing(effects).replace("Entity", "Region").capitalize(),
        "Standard errors": str(first("cov_type") or "").replace("nonrobust", "Classical"),
    }
    statistics = {"Observations": int(result.nobs), "Log-likelihood": first("llf", "loglik")}
    statistics |= {"R²": first("rsquared"), "AIC": first("aic"), "BIC": first("bic_llf", "bic")}
    program = type(result).__module__.partition(".")[0]
    description = (
        f"{type(result.model).__name__} from {program}, whose likelihood, AIC and BIC may be "
        "defined otherwise"
    )
    return Column(table.rename(str).rename({"const": "Intercept"}), facts, statistics, description)
