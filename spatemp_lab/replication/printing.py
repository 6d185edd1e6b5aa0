"""Conclusions and tables of verdicts, as text for a terminal and as HTML for a notebook."""

from __future__ import annotations

from html import escape
from textwrap import fill

import pandas as pd

from spatemp_lab.replication.claims import LAST_DIGIT, counted
from spatemp_lab.replication.judging import NOT_RUN, SUPPORTED
from spatemp_lab.text import number

WIDTH = 100
_DIGITS = {"ours": 7, "imitated": 7, "margin": 2}
_VERDICT_WIDTH = 23


def item(text: str) -> str:
    """A wrapped paragraph with a hanging indent."""
    return fill(text, WIDTH, subsequent_indent=" " * 6)


def support(conclusions: pd.DataFrame) -> str:
    """How many conclusions are supported, as in ``3 of 5 conclusions find support``."""
    verdicts = conclusions["verdict"]
    left = int((verdicts == NOT_RUN).sum())
    if left == len(verdicts):
        return "no conclusion was judged"
    said = f"{verdicts.isin(SUPPORTED).sum()} of {len(verdicts) - left} conclusions find support"
    return f"{said}, and {left} more could not be judged" if left else said


def conclusions_text(conclusions: pd.DataFrame, with_evidence: bool) -> str:
    """Each verdict beside its conclusion."""
    lines, indent = [], " " * _VERDICT_WIDTH
    for row in conclusions.to_dict("records"):
        first = f"  {row['verdict']}".ljust(_VERDICT_WIDTH)
        said = f"{row['conclusion']} [section {row['section']}; {row['data']}]"
        lines.append(fill(said, WIDTH, initial_indent=first, subsequent_indent=indent))
        for name in ("criterion", "evidence") if with_evidence else ():
            said = f"{name.capitalize()}: {row[name]}"
            lines.append(fill(said, WIDTH, initial_indent=indent, subsequent_indent=indent + "  "))
    return "\n".join(lines)


def conclusions_html(conclusions: pd.DataFrame) -> str:
    """A table whose sentences wrap and are never cut short."""

    def cell(content: str, tag: str = "td") -> str:
        return f'<{tag} style="text-align:left;vertical-align:top">{content}</{tag}>'

    headings = ("Verdict", "The paper concludes", "What counts as support", "What we find")
    lines = ["".join(cell(heading, "th") for heading in headings)]
    for row in conclusions.astype(str).map(escape).to_dict("records"):
        mark = "✓" if row["verdict"] in SUPPORTED else "" if row["verdict"] == NOT_RUN else "✗"
        cells = (
            f"<b>{mark}&nbsp;{row['verdict']}</b>",
            f"{row['conclusion']}<br><small>Section {row['section']}</small>",
            row["criterion"],
            f"{row['evidence']}<br><small>Data: {row['data']}</small>",
        )
        lines.append("".join(map(cell, cells)))
    head, *body = (f"<tr>{line}</tr>" for line in lines)
    style = "table-layout:auto"
    return f'<table style="{style}"><thead>{head}</thead><tbody>{"".join(body)}</tbody></table>'


def numbers_text(table: pd.DataFrame) -> str:
    """The rows under their models, with the reasons as numbered notes and no empty column."""
    notes = {text: i for i, text in enumerate(filter(None, table["reason"].unique()), 1)}
    numbers = table.select_dtypes("number").drop(columns="tolerance").dropna(axis=1, how="all")
    cells = pd.DataFrame({k: numbers[k].apply(number, digits=_DIGITS.get(k, 3)) for k in numbers})
    cells["published"] = table["published"].map("{:.10g}".format)
    rows = [["", *cells, "verdict"]]
    for model, part in table.assign(verdict=counted(table)).groupby(level=0, sort=False):
        estimator = f"estimator: {part['estimator'].iloc[0]}" if "estimator" in part else ""
        rows.append([f"  {model}", *[""] * len(cells.columns), estimator])
        for key, verdict, reason, caveat in part[["verdict", "reason", "caveat"]].itertuples():
            mark = f" [{notes[reason]}]" if reason else " *" if caveat == LAST_DIGIT else ""
            rows.append([f"    {key[1]}", *cells.loc[key], verdict + mark])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([label.ljust(widths[0]), *map(str.rjust, values, widths[1:]), verdict]).rstrip()
        for label, *values, verdict in rows
    ]
    if (table["caveat"] == LAST_DIGIT).any():
        lines.append("  * ordinary rounding would give another last digit")
    return "\n".join([*lines, *(item(f"  [{i}] {text}") for text, i in notes.items())])
