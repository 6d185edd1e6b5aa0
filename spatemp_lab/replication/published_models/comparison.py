"""A published model, and what a fit says about its numbers and its findings."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from spatemp_lab.errors import InputError
from spatemp_lab.models import LatentSpatial, Model
from spatemp_lab.replication.claims import Claim
from spatemp_lab.results import Fit
from spatemp_lab.text import interval, listing, numeral


class Estimate(NamedTuple):
    """One of our numbers, with its 95% confidence interval if it has one."""

    value: float
    ends: tuple[float, float] | None = None


Measure = Callable[[Fit], Mapping[str, Estimate]]


@dataclass(frozen=True)
class Judgement:
    """Whether a finding `holds` in a fit, and why. It is None where the fit cannot tell."""

    statement: str
    holds: bool | None
    evidence: str


@dataclass(frozen=True)
class Finding:
    """A paper's finding, and what it takes for a fit to support it.

    The `quantity` must lie `above` and `below` these bounds with its whole interval, if it has
    one. A finding of no significant effect needs an interval that `covers` a value.
    """

    statement: str
    quantity: str
    above: float | None = None
    below: float | None = None
    covers: float | None = None

    def judge(self, estimates: Mapping[str, Estimate]) -> Judgement:
        """The verdict, with a sentence that gives the rule and our number."""
        if self.quantity not in estimates:
            return Judgement(self.statement, None, f"This fit does not give {self.quantity}.")
        value, ends = estimates[self.quantity]
        lower, upper = ends or (value, value)
        if math.isnan(lower) or math.isnan(upper):
            return Judgement(self.statement, None, f"{self.quantity} has no interval in this fit.")
        if self.covers is not None:
            holds, rule = lower <= self.covers <= upper, f"include {self.covers:g}"
        else:
            holds = (self.above is None or lower > self.above) and (
                self.below is None or upper < self.below
            )
            bounds = {"above": self.above, "below": self.below}
            sides = (f"{side} {bound:g}" for side, bound in bounds.items() if bound is not None)
            rule = f"lie {' and '.join(sides)}".replace("-", "−")
        subject = f"the 95% interval of {self.quantity}" if ends else self.quantity
        found = f"runs from {interval(lower, upper)}" if ends else f"is {numeral(value)}"
        return Judgement(
            self.statement, bool(holds), f"For that, {subject} must {rule}. It {found}."
        )


@dataclass(frozen=True)
class Comparison:
    """A fit's values for the printed numbers, and a judgement of each finding.

    `matches` names the values that agree with the printed digits. If the fit answers another
    question than the paper, `obstacle` says so, and there are no judgements.
    """

    ours: Mapping[str, float]
    matches: frozenset[str]
    judgements: tuple[Judgement, ...]
    obstacle: str = ""


@dataclass(frozen=True)
class PublishedModel:
    """One model of a paper, with its numbers as `printed` and the `findings` that rest on it.

    `basis` says how our data stand to the paper's, and `data_note` says it in sentences. The
    `measures` take our numbers from a fit, which may be of the model's class or of one that is
    `alike`. `remark` says why numbers differ although the data are the same.
    """

    paper: str
    title: str
    lesson: int
    model: Model
    basis: Literal["same data", "analogue", "simulated"]
    data_note: str
    printed: Mapping[str, str]
    measures: tuple[Measure, ...]
    findings: tuple[Finding, ...]
    alike: tuple[type[Model], ...] = ()
    remark: str = ""

    def compare(self, fit: Fit) -> Comparison:
        """Set a fit beside the paper. That can take seconds, as when forecasts are tried."""
        if type(fit.model) not in (type(self.model), *self.alike):
            obstacle = (
                f"This fit is of the model “{fit.model.title}”, whose parameters mean something "
                "else than the paper's."
            )
            return Comparison({}, frozenset(), (), obstacle)
        ours, theirs = _outcomes(fit.model), _outcomes(self.model)
        if not set(ours) & set(theirs):
            obstacle = (
                f"This fit explains {listing(ours)}, and the paper's model explains "
                f"{listing(theirs)}. So it cannot test the paper's findings."
            )
            return Comparison({}, frozenset(), (), obstacle)
        estimates: dict[str, Estimate] = {}
        for measure in self.measures:
            try:
                estimates |= measure(fit)
            except InputError:
                continue  # the findings that need its numbers say that the fit lacks them
        values = {name: estimates[name].value for name in self.printed if name in estimates}
        matches = frozenset(
            name
            for name, value in values.items()
            if Claim(self.printed[name], value).verdict == "reproduced"
        )
        return Comparison(values, matches, tuple(one.judge(estimates) for one in self.findings))


def _outcomes(model: Model) -> tuple[str, ...]:
    """The columns that a model explains. A latent outcome's name is free, so its indicators do."""
    options = vars(model)
    if "formula" in options:
        if isinstance(model, LatentSpatial):
            return tuple(model.indicators)
        return (options["formula"].partition("~")[0].strip(" `"),)
    return tuple(options.get("states") or options.get("variables") or [options["variable"]])
