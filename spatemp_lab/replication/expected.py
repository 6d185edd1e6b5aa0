"""The committed list of verdicts, which ``tools/refresh_scoreboard.py`` rewrites.

It is nested by paper, part and table. A table is kept as its size, its commonest verdict, and the
numbers that have another. Under "full" stand the tables that long simulations judge otherwise.
"""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

FILE = Path(__file__).with_name("expected.json")

Entry = dict[str, Any]


def read() -> dict[str, Any]:
    """The whole list."""
    return json.loads(FILE.read_text(encoding="utf-8"))


def of_part(paper: str, part: str, full: bool = False) -> dict[str, Entry]:
    """The entries of one part's tables; none if the list does not know it."""
    listed = read().get(paper, {})
    longer = listed.get("full", {}).get(part, {}) if full else {}
    return listed.get("short", {}).get(part, {}) | longer


def entry(table: pd.DataFrame) -> Entry:
    """A table's verdicts as the list keeps them."""
    usual = min(table["verdict"].mode())
    others = {_label(key): found for key, found in table["verdict"].items() if found != usual}
    return {"numbers": len(table), "verdict": usual} | ({"except": others} if others else {})


def counts(listed: Entry) -> Counter[str]:
    """How many numbers have each verdict."""
    others = Counter(listed.get("except", {}).values())
    return others + Counter({listed["verdict"]: listed["numbers"] - others.total()})


def changes(table: pd.DataFrame | None, listed: Entry | None) -> list[str]:
    """How a table departs from its entry. Either may be missing."""
    if table is None or listed is None:
        return ["it is no longer computed" if table is None else "the list does not have it"]
    found = {_label(key): verdict for key, verdict in table["verdict"].items()}
    wanted = dict.fromkeys(found, listed["verdict"]) | listed.get("except", {})
    said = [
        f"{label} was {verdict!r} and is now {found.get(label, 'missing')!r}"
        for label, verdict in wanted.items()
        if found.get(label) != verdict
    ]
    if len(table) != listed["numbers"]:
        said.append(f"its count of numbers was {listed['numbers']} and is now {len(table)}")
    return said


def _label(key: Any) -> str:
    return " / ".join(map(str, key))
