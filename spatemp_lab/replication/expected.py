"""The results on record, which ``tools/refresh_scoreboard.py`` rewrites.

They are nested by paper. Under "short" stand its parts and their tables, and under "full" the
tables that long simulations change. A table's row holds the verdict, our value, its tolerance and
any caveat. Under "conclusions" stand the verdict and the evidence of each.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from spatemp_lab.replication.claims import INCONCLUSIVE, LAST_DIGIT, counted
from spatemp_lab.replication.judging import NOT_RUN

FILE = Path(__file__).with_name("expected.json")

Entry = dict[str, Any]
_ROUNDED = re.compile(r"(−?\d+\.\d+|−?\d+(?=%))")


def read() -> dict[str, Any]:
    """The whole record."""
    return json.loads(FILE.read_text(encoding="utf-8"))


def of_part(paper: str, part: str, full: bool = False) -> dict[str, Entry]:
    """The entries of one part's tables; none if the record does not know it."""
    listed = read().get(paper, {})
    longer = listed.get("full", {}).get(part, {}) if full else {}
    return listed.get("short", {}).get(part, {}) | longer


def of_conclusions(paper: str) -> dict[str, list[str]]:
    """The verdict and the evidence of each of a paper's conclusions."""
    return read().get(paper, {}).get("conclusions", {})


def entry(table: pd.DataFrame) -> Entry:
    """A table as the record keeps it."""
    rows = {}
    for (key, row), verdict in zip(table.iterrows(), counted(table), strict=True):
        kept = [verdict, float(f"{row['ours']:.8g}"), float(f"{row['tolerance']:.2g}")]
        rows[label(key)] = kept if row["caveat"] in ("", INCONCLUSIVE) else [*kept, row["caveat"]]
    named = {"estimators": list(table["estimator"].unique())} if "estimator" in table else {}
    return named | {"rows": rows}


def counts(listed: Entry) -> Counter[str]:
    """How many numbers have each verdict, and how many are off in the last digit."""
    rows = listed["rows"].values()
    return Counter(row[0] for row in rows) + Counter(
        LAST_DIGIT for row in rows if LAST_DIGIT in row
    )


def changes(table: pd.DataFrame | None, listed: Entry | None) -> list[str]:
    """How a table departs from its entry. Either may be missing."""
    if table is None or listed is None:
        return ["it is no longer computed" if table is None else "the record does not have it"]
    pairs = zip(counted(table), table["ours"], strict=True)
    found = dict(zip(map(label, table.index), pairs, strict=True))
    said = [f"the record does not have {name}" for name in found if name not in listed["rows"]]
    for name, (verdict, value, tolerance, *_) in listed["rows"].items():
        if name not in found:
            said.append(f"{name} is no longer computed")
            continue
        verdict_now, value_now = found[name]
        departures = []
        if verdict_now != verdict:
            departures.append(f"was {verdict!r} and is now {verdict_now!r}")
        if not abs(value_now - value) <= tolerance:  # a NaN is never within it
            departures.append(
                f"moved from {value:.7g} to {value_now:.7g} (tolerance {tolerance:g})"
            )
        if departures:
            said.append(f"{name} {', and '.join(departures)}")
    return said


def changed_conclusions(table: pd.DataFrame, listed: dict[str, list[str]]) -> list[str]:
    """How the conclusions that were judged depart from their entries."""
    said = [f"{key} is no longer judged" for key in listed if key not in table.index]
    for key, row in table[table["verdict"] != NOT_RUN].iterrows():
        if key not in listed:
            said.append(f"the record does not have {key}")
            continue
        verdict, evidence = listed[str(key)]
        if row["verdict"] != verdict:
            said.append(f"{key} was {verdict!r} and is now {row['verdict']!r}")
        elif not _says_the_same(row["evidence"], evidence):
            said.append(f"the evidence for {key} was {evidence!r} and is now {row['evidence']!r}")
    return said


def _says_the_same(one: str, other: str) -> bool:
    """Whether two texts differ by no more than one unit in the last digit of rounded numbers."""
    first, second = _ROUNDED.split(one), _ROUNDED.split(other)
    if first[::2] != second[::2]:
        return False
    return all(
        abs(float(a.replace("−", "-")) - float(b.replace("−", "-")))
        < 1.5 * 10.0 ** -len(a.partition(".")[2])
        for a, b in zip(first[1::2], second[1::2], strict=True)
    )


def label(key: Any) -> str:
    """A row's name in the record."""
    return " / ".join(map(str, key))
