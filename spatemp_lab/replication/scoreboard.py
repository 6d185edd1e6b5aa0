"""The papers' conclusions and numbers, recomputed and checked against the results on record."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from importlib import import_module
from pathlib import Path
from textwrap import fill

import pandas as pd

from spatemp_lab.errors import DownloadError, InputError
from spatemp_lab.replication import conclusions, expected, figures, printing
from spatemp_lab.replication.claims import LAST_DIGIT, VERDICTS, counted
from spatemp_lab.replication.judging import judged
from spatemp_lab.replication.paper import Paper, forget
from spatemp_lab.replication.printing import WIDTH, item
from spatemp_lab.text import bullets_html, count, literal_html, printable, suggestion

LEGEND = """\
A conclusion holds or not on the paper's own data or design, and carries over or not to other data.
A published number is one of these:
reproduced    agrees on the same data, within one unit of the last printed digit
derived       follows from the paper's own estimates
recovered     comes back from a simulation; the margin is its Monte Carlo error
analogue      stands beside the same method on other data, which is no test of it
explained     agrees once we imitate what we infer that the authors did
differs       does not agree
inconclusive  is within a simulation's margin, but so is zero"""


def papers(name: str | None = None) -> dict[str, Paper]:
    """The papers and chapters by their modules' names: all, or those that `name` begins.

    Parameters
    ----------
    name
        The beginning of a name.

    Returns
    -------
    dict[str, Paper]
        The papers by name.

    Examples
    --------
    >>> list(papers("folmer"))
    ['folmer_oud']
    """
    modules = (found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)]))
    known = {m: getattr(import_module(f"{__package__}.{m}"), "PAPER", None) for m in modules}
    listed = {m: paper for m, paper in known.items() if paper is not None}
    start = "" if name is None else str(name).casefold().replace("-", "_") + "_"
    chosen = [m for m in listed if f"{m}_".startswith(start)]
    if not chosen:
        choices = dict.fromkeys([*(m.partition("_")[0] for m in listed), *listed])
        raise InputError(f"There is no paper {name!r}. {suggestion(name, choices)}")
    return {m: listed[m] for m in sorted(chosen, key=lambda m: listed[m].citation)}


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """One paper or chapter: its `conclusions`, the tables of the `parts` that ran, and why the
    other parts did not."""

    name: str
    paper: Paper
    full: bool
    parts: Mapping[str, Mapping[str, pd.DataFrame]]
    not_run: Mapping[str, str]
    conclusions: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of verdicts. One whose name an earlier part has taken also names its part."""
        found: dict[str, pd.DataFrame] = {}
        for part, tables in self.parts.items():
            found |= {f"{n} ({part})" if n in found else n: table for n, table in tables.items()}
        return found

    @property
    def changes(self) -> list[str]:
        """A sentence for each departure from the results on record."""
        found = expected.changed_conclusions(self.conclusions, expected.of_conclusions(self.name))
        said = [f"{self.name}, conclusions: {change}." for change in found]
        for part, tables in self.parts.items():
            listed = expected.of_part(self.name, part, self.full)
            for name in {**tables, **listed}:
                changes = expected.changes(tables.get(name), listed.get(name))
                said += [f"{self.name}, {name}: {change}." for change in changes]
        return said

    def tally(self) -> pd.Series:
        """How many numbers have each verdict, and how many were not run."""
        found = [verdict for table in self.tables.values() for verdict in counted(table)]
        counts = {verdict: found.count(verdict) for verdict in VERDICTS}
        return pd.Series(counts | {"not run": sum(map(self._size, self.not_run))}, name=self.name)

    def _size(self, part: str) -> int:
        return sum(len(e["rows"]) for e in expected.of_part(self.name, part, self.full).values())

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        blocks = [fill(self.paper.citation, WIDTH) + "\n" + "=" * WIDTH]
        blocks.append(f"Conclusions\n{printing.conclusions_text(self.conclusions, True)}")
        blocks += [f"{name}\n{printing.numbers_text(table)}" for name, table in self.tables.items()]
        blocks += [
            item(f"{part}: {count(self._size(part), 'number')} not run. {reason}")
            for part, reason in self.not_run.items()
        ]
        lists = {
            f"Drawn in kind by sl.replication.figure({self.name!r}, NUMBER)": {
                f"Figure {number}": title for number, title in figures.titles(self.name).items()
            },
            "Not covered": self.paper.not_covered,
        }
        for heading, entries in lists.items():
            if lines := [item(f"  {name}: {text}") for name, text in entries.items()]:
                blocks.append("\n".join([heading, *lines]))
        return "\n\n".join(blocks)


@dataclass(frozen=True, eq=False, repr=False)
class Scoreboard:
    """What `replicate` returns. `scores` has each paper's tables, by its module's name."""

    scores: Mapping[str, Score]

    @property
    def conclusions(self) -> pd.DataFrame:
        """A row for each conclusion of each paper, with its criterion, evidence and verdict."""
        return pd.concat({name: s.conclusions for name, s in self.scores.items()}, names=["paper"])

    @property
    def verdicts(self) -> pd.DataFrame:
        """A row for each number, by paper, table, model and quantity.

        `estimator` is given where ours is not the paper's, or is shown beside it.
        """
        columns = ["published", "ours", "margin", "imitated", "verdict", "reason"]
        columns += ["caveat", "tolerance", "estimator"]
        tables = {
            (paper, name): table.assign(
                verdict=counted(table), estimator=table.get("estimator", "")
            ).reindex(columns=columns)
            for paper, score in self.scores.items()
            for name, table in score.tables.items()
        }
        return (
            pd.concat(tables, names=["paper", "table"]) if tables else pd.DataFrame(columns=columns)
        )

    @property
    def changes(self) -> list[str]:
        """A sentence for each departure from the results on record. It should be empty."""
        return [change for score in self.scores.values() for change in score.changes]

    def tally(self) -> pd.DataFrame:
        """A row per paper: how many numbers have each verdict, and how many were not run."""
        return pd.DataFrame([score.tally() for score in self.scores.values()])

    def _remarks(self) -> list[str]:
        """The sentences under the tally."""
        totals, changes = self.tally().sum(), self.changes
        ran, said = int(totals.drop("not run").sum()), []
        if reproduced := totals["reproduced"]:
            rounded = reproduced - (self.verdicts["caveat"] == LAST_DIGIT).sum()
            said.append(
                f"Of the {reproduced} reproduced numbers, {rounded} also match under ordinary "
                "rounding."
            )
        if changes:
            said += [*changes, f"CHANGED: {count(len(changes), 'departure')} from the record."]
        elif ran:
            said.append(f"All {ran:,} verdicts are as expected, and none of our values has moved.")
        if missed := int(totals["not run"]):
            said.append(
                f"Not run: {count(missed, 'number')}. `spatemp-lab data` fetches the files."
            )
        return said

    def _shown_tally(self) -> pd.DataFrame:
        tally = self.tally()
        return tally.loc[:, tally.any()]

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        blocks = []
        for name, one in self.scores.items():
            shown = one.conclusions
            heading = f"{name}: {printing.support(shown)}."
            if len(self.scores) > 1:
                shown, heading = shown[shown["central"]], f"{heading} The central ones:"
            blocks.append(f"{item(heading)}\n{printing.conclusions_text(shown, False)}")
        remarks = "\n".join(map(item, self._remarks()))
        return "\n\n".join([*blocks, self._shown_tally().to_string(), remarks])

    def _repr_html_(self) -> str:
        blocks = [
            f"<p><b>{escape(one.paper.citation)}</b>: {printing.support(one.conclusions)}.</p>"
            + printing.conclusions_html(one.conclusions)
            for one in self.scores.values()
        ]
        numbers = f"<p><b>The published numbers</b></p>{self._shown_tally().to_html(border=0)}"
        return literal_html("".join([*blocks, numbers, bullets_html(self._remarks())]))


def replicate(paper: str | None = None, full: bool = False) -> Scoreboard:
    """Judge the conclusions and recompute the numbers of all papers, or of some.

    Simulations are short unless `full`. A part whose download cannot be had is not run.

    Parameters
    ----------
    paper
        The beginning of a paper's name.
    full
        Whether to run the long simulations.

    Returns
    -------
    Scoreboard
        Each conclusion with its evidence, each published number beside ours, and their verdicts.

    Examples
    --------
    >>> board = replicate("folmer")
    >>> board.tally().loc["folmer_oud", "reproduced"].item(), board.changes
    (40, [])
    >>> board.conclusions.loc[("folmer_oud", "crime_lowers_wealth"), "verdict"]
    'holds'
    """
    return Scoreboard({name: score(name, found, full) for name, found in papers(paper).items()})


def score(name: str, paper: Paper, full: bool) -> Score:
    """Run the parts of one paper afresh, and judge its conclusions."""
    forget()
    parts, not_run = {}, {}
    for part, compute in paper.parts.items():
        try:
            parts[part] = compute(full)
        except DownloadError as error:
            not_run[part] = str(error).partition(". ")[0] + "."
    return Score(name, paper, full, parts, not_run, judged(conclusions.BY_PAPER[name]))
