"""What `read` reports of a table's join with the shapes, and what it asks about it."""

from __future__ import annotations

from dataclasses import replace
from string import ascii_letters

import pandas as pd

from spatemp_lab.data.about import Reading
from spatemp_lab.data.shapes import WITHOUT_SHAPES, ShapeJoin
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.text import count, listing

TOTALS = r"(?:(?:grand |column )?totals?|sum|summe|(?:ins)?gesamt|zusammen|totale|all regions)"


def reported(reading: Reading, ids: pd.Index, join: ShapeJoin) -> Reading:
    """The reading with what matched, and what is left on each side, such as totals."""
    found, shapes = join.pairing.found, join.shapes.index
    without_shape, without_data = ids[found < 0], shapes.delete(found[found >= 0])
    report = [
        f"Matched {len(shapes) - len(without_data):,} of the {len(shapes):,} shapes, on their "
        f"column {join.key!r} (shapes_key=)."
    ]
    if len(without_shape):
        report.append(
            f"Left out {count(len(without_shape), 'id')} with no shape: {listing(without_shape)}."
        )
    if len(without_data):
        report.append(
            f"The table has no row for {count(len(without_data), 'shape')}: "
            f"{listing(without_data)}."
        )
    report += filter(None, [join.pairing.proposal(), join.evidence.objection])
    return replace(
        reading,
        shapes_key=join.key,
        join_report=tuple(report),
        without_shape=tuple(without_shape),
        without_data=tuple(without_data),
        near_misses=join.pairing.near_misses,
        remedies=tuple(join.pairing.accepting("source")),
    )


def require_evidence(join: ShapeJoin, ids: pd.Index, key_was_given: bool, trust_ids: bool) -> None:
    """Ask before a join that the evidence speaks against. A given key answers a mere doubt."""
    evidence, remedies = join.evidence, join.pairing.accepting("source")
    if (join.pairing.found < 0).all():
        guess = [Remedy("Find the key", "source", options={"shapes_key": None})]
        raise InputError(
            f"None of the table's ids, such as {listing(ids[:3])}, is in the shapes' column "
            f"{join.key!r}, which has {listing(join.shapes.index[:3])}. "
            + (join.pairing.proposal() or "Name another column with shapes_key=."),
            [*remedies, *(guess if key_was_given else ()), WITHOUT_SHAPES],
        )
    objection = evidence.contradiction or evidence.mismatch
    objection = objection or ("" if key_was_given else evidence.doubt)
    if trust_ids or not objection:
        return
    ways = "Check that table and boundaries belong together"
    if evidence.columns and evidence.shared >= 0.5:
        ours, theirs = evidence.columns
        ways = f"Match by name with region={ours!r} and shapes_key={theirs!r}"
        options = {"region": ours, "shapes_key": theirs}
        remedies.append(Remedy("Match by name", "source", options=options))
    insist = Remedy("Match the ids anyway", "source", options={"trust_ids": True})
    sentences = [objection, join.pairing.proposal(), f"{ways}, or insist with trust_ids=True."]
    raise InputError(" ".join(filter(None, sentences)), [*remedies, WITHOUT_SHAPES, insist])


def nesting_note(ids: list[str]) -> list[str]:
    """A warning if codes of several levels, such as DE, DE2 and DE21, stand in one table."""
    known = set(ids) if len(set(map(len, ids))) > 1 else set()
    counted = all(region.isdecimal() and not region.startswith("0") for region in known)
    parents = sorted(
        {
            region[:n]
            for region in known
            for n in range(2, len(region))
            if region[:n] in known and region.isalnum() and not region[n:].islower()
        }
    )
    numbers = {region.lstrip(ascii_letters) for region in known}  # r1, r2, …, r10 count too
    runs = ({str(first + i) for i in range(len(known))} for first in (0, 1))
    if counted or numbers in runs or not parents:
        return []
    return [
        f"Some ids seem to be higher levels that contain others: {listing(parents)}. "
        "Keep one level with shapes=, or with data.select(regions=...)."
    ]
