"""Every published number that we cover, recomputed and checked against its expected verdict."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from textwrap import fill

import pandas as pd

from spatemp_lab.errors import DownloadError, InputError
from spatemp_lab.replication import expected
from spatemp_lab.replication.claims import VERDICTS
from spatemp_lab.replication.paper import Paper
from spatemp_lab.text import count, number, printable, suggestion

LEGEND = """\
reproduced  agrees on the same data, within the last printed digit
derived     follows from the paper's own estimates
recovered   comes back from a simulation; the margin is its Monte Carlo error
analogue    is the same method on other data, and need not agree
explained   agrees once we imitate what we infer that the authors did
differs     is none of these"""
_WIDTH = 100
_DIGITS = {"ours": 7, "imitated": 7, "margin": 2}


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
    """One paper or chapter: the tables of the `parts` that ran, and why the others did not."""

    name: str
    paper: Paper
    full: bool
    parts: Mapping[str, Mapping[str, pd.DataFrame]]
    not_run: Mapping[str, str]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of verdicts. One whose name an earlier part has taken also names its part."""
        found: dict[str, pd.DataFrame] = {}
        for part, tables in self.parts.items():
            found |= {f"{n} ({part})" if n in found else n: table for n, table in tables.items()}
        return found

    @property
    def changes(self) -> list[str]:
        """A sentence for each departure from the expected verdicts."""
        said = []
        for part, tables in self.parts.items():
            listed = expected.of_part(self.name, part, self.full)
            for name in {**tables, **listed}:
                changes = expected.changes(tables.get(name), listed.get(name))
                said += [f"{self.name}, {name}: {change}." for change in changes]
        return said

    def tally(self) -> pd.Series:
        """How many numbers have each verdict, and how many were not run."""
        found = [verdict for table in self.tables.values() for verdict in table["verdict"]]
        counts = {verdict: found.count(verdict) for verdict in VERDICTS}
        return pd.Series(counts | {"not run": sum(map(self._size, self.not_run))}, name=self.name)

    def _size(self, part: str) -> int:
        return sum(e["numbers"] for e in expected.of_part(self.name, part, self.full).values())

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        blocks = [fill(self.paper.citation, _WIDTH) + "\n" + "=" * _WIDTH]
        blocks += [f"{name}\n{_as_text(table)}" for name, table in self.tables.items()]
        blocks += [
            _item(f"{part}: {count(self._size(part), 'number')} not run. {reason}")
            for part, reason in self.not_run.items()
        ]
        if left := self.paper.not_covered:
            blocks.append("\n".join(["Not covered", *(_item(f"  {k}: {left[k]}") for k in left)]))
        return "\n\n".join(blocks)


@dataclass(frozen=True, eq=False, repr=False)
class Scoreboard:
    """What `replicate` returns. `scores` has each paper's tables, by its module's name."""

    scores: Mapping[str, Score]

    @property
    def verdicts(self) -> pd.DataFrame:
        """A row for each number, by paper, table, model and quantity."""
        columns = ["published", "ours", "margin", "imitated", "verdict", "reason"]
        tables = {
            (paper, name): table.reindex(columns=columns)
            for paper, score in self.scores.items()
            for name, table in score.tables.items()
        }
        return (
            pd.concat(tables, names=["paper", "table"]) if tables else pd.DataFrame(columns=columns)
        )

    @property
    def changes(self) -> list[str]:
        """A sentence for each departure from the expected verdicts. It should be empty."""
        return [change for score in self.scores.values() for change in score.changes]

    def tally(self) -> pd.DataFrame:
        """A row per paper: how many numbers have each verdict, and how many were not run."""
        return pd.DataFrame([score.tally() for score in self.scores.values()])

    def __str__(self) -> str:
        return printable(repr(self))

    def __repr__(self) -> str:
        tally, changes = self.tally(), self.changes
        missed = int(tally["not run"].sum())
        ran = int(tally.to_numpy().sum()) - missed
        lines = [tally.to_string(), "", *map(_item, changes)]
        if changes:
            lines.append(f"CHANGED: {count(len(changes), 'departure')} from the expected verdicts.")
        elif ran:
            lines.append(f"All {ran:,} verdicts are as expected.")
        if missed:
            lines.append(
                f"Not run: {count(missed, 'number')}. `spatemp-lab data` fetches the files."
            )
        return "\n".join(lines)


def replicate(paper: str | None = None, full: bool = False) -> Scoreboard:
    """Recompute the numbers of all papers, or of those whose name begins with `paper`.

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
        Each published number beside ours, with its verdict.

    Examples
    --------
    >>> board = replicate("folmer")
    >>> board.tally().loc["folmer_oud", "reproduced"].item(), board.changes
    (40, [])
    """
    return Scoreboard({name: score(name, found, full) for name, found in papers(paper).items()})


def score(name: str, paper: Paper, full: bool) -> Score:
    """Run the parts of one paper."""
    parts, not_run = {}, {}
    for part, compute in paper.parts.items():
        try:
            parts[part] = compute(full)
        except DownloadError as error:
            not_run[part] = str(error).partition(". ")[0] + "."
    return Score(name, paper, full, parts, not_run)


def _as_text(table: pd.DataFrame) -> str:
    """The rows under their models, with the reasons as numbered notes and no empty column."""
    notes = {text: i for i, text in enumerate(filter(None, table["reason"].unique()), 1)}
    numbers = table.drop(columns=["verdict", "reason"]).dropna(axis=1, how="all")
    cells = pd.DataFrame({k: numbers[k].apply(number, digits=_DIGITS.get(k, 3)) for k in numbers})
    cells["published"] = table["published"].map("{:.10g}".format)
    rows = [["", *cells, "verdict"]]
    for model, part in table.groupby(level=0, sort=False):
        rows.append([f"  {model}", *[""] * (len(rows[0]) - 1)])
        for key, verdict, reason in part[["verdict", "reason"]].itertuples():
            mark = f" [{notes[reason]}]" if reason else ""
            rows.append([f"    {key[1]}", *cells.loc[key], verdict + mark])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, values, widths[1:]), verdict]).rstrip()
        for label, *values, verdict in rows
    ]
    return "\n".join([*lines, *(_item(f"  [{i}] {text}") for text, i in notes.items())])


def _item(text: str) -> str:
    return fill(text, _WIDTH, subsequent_indent=" " * 6)
