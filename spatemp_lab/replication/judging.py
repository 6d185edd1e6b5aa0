"""A paper's conclusion, what would support it, and the verdict that the evidence gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from spatemp_lab.errors import DownloadError
from spatemp_lab.text import interval_clause, listing, numeral

SUPPORTED = ("holds", "carries over")
NOT_RUN = "not run"
COLUMNS = ["section", "conclusion", "data", "criterion", "evidence", "verdict", "central"]


class Evidence(NamedTuple):
    """What we found, in words with numbers, and whether it meets the criterion."""

    text: str
    supports: Any


@dataclass(frozen=True)
class Conclusion:
    """A conclusion in our words, with the `section` that draws it.

    `criterion` says what counts as support, and `judge` computes it. The `central` ones are those
    for which the paper was written.
    """

    section: str
    statement: str
    criterion: str
    data: Source
    judge: Callable[[], Evidence]
    central: bool = False


@dataclass(frozen=True)
class Source:
    """The data on which conclusions are judged.

    An analogue is not the paper's own, so it can only show whether a conclusion carries over.
    """

    name: str
    is_analogue: bool

    def verdict(self, supports: bool) -> str:
        """The words for evidence from these data."""
        if self.is_analogue:
            return "carries over" if supports else "does not carry over"
        return "holds" if supports else "does not hold"


class Conclusions(dict[str, Conclusion]):
    """One paper's conclusions, in the order of their definition."""

    def add(
        self, section: str, statement: str, criterion: str, data: Source, central: bool = False
    ) -> Callable[[Callable[[], Evidence]], Callable[[], Evidence]]:
        """A decorator for the function that judges a conclusion. Its name is the key."""

        def register(judge: Callable[[], Evidence]) -> Callable[[], Evidence]:
            self[judge.__name__] = Conclusion(section, statement, criterion, data, judge, central)
            return judge

        return register


def judged(conclusions: Mapping[str, Conclusion]) -> pd.DataFrame:
    """A row per conclusion. Those whose data cannot be downloaded are "not run"."""
    found, lacking = {}, set()
    for key, one in conclusions.items():
        found[key] = NOT_RUN, "The data could not be downloaded."
        if one.data not in lacking:
            try:
                evidence = one.judge()
            except DownloadError:
                lacking.add(one.data)
            else:
                found[key] = one.data.verdict(bool(evidence.supports)), evidence.text
    return with_verdicts(conclusions, found)


def with_verdicts(
    conclusions: Mapping[str, Conclusion], found: Mapping[str, Iterable[str]]
) -> pd.DataFrame:
    """The table of conclusions, given the verdict and the evidence of each."""
    rows = []
    for key, one in conclusions.items():
        verdict, evidence = found[key]
        said = one.section, one.statement, one.data.name, one.criterion
        rows.append((*said, evidence, verdict, one.central))
    return pd.DataFrame(rows, pd.Index(list(conclusions), name="key"), COLUMNS)


def carrying_over(
    conclusions: Mapping[str, Conclusion], labels: Mapping[str, Any], heading: str
) -> pd.DataFrame:
    """Some conclusions under short labels, with their evidence and a truth value."""
    found = {key: conclusions[key].judge() for key in labels}
    rows = [(evidence.text, bool(evidence.supports)) for evidence in found.values()]
    return pd.DataFrame(rows, pd.Index(list(labels.values())), [heading, "carries over"])


def shown(value: float, style: str = ".2f") -> str:
    """A number for a sentence of evidence."""
    return format(value, style).replace("-", "−")


def each(values: Any, style: str = ".2f") -> str:
    """Named numbers for a sentence, as in ``0.21 (north) and 0.35 (south)``."""
    return listing(f"{shown(value, style)} ({name})" for name, value in dict(values).items())


def between(values: Any, style: str = ".2f") -> str:
    """The range of some numbers, as in ``0.21 to 0.35``."""
    values = pd.DataFrame(values).to_numpy(dtype=float)
    return f"{shown(values.min(), style)} to {shown(values.max(), style)}"


def with_interval(row: pd.Series) -> str:
    """An estimate with its 95% interval, from a row of ``fit.tidy()``."""
    return f"{numeral(row['estimate'], 2)} ({interval_clause(row['lower'], row['upper'], 2)})"
