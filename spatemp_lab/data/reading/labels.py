"""The labels and units that a file gives its columns."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from spatemp_lab.data.periods import looks_like_period
from spatemp_lab.data.reading.layout import joined
from spatemp_lab.data.reading.table import Table

_MEASURES = (
    r"%|‰|per ?cent|prozent|pourcentage|anzahl|number|nombre|count|persons|personen|euros?|eur|"
    r"dollars?|usd|gbp|chf|[€$£]|km[²2]?|m²|ha|years|jahre|thousands?|millions?|tsd\.?|mi(?:o|ll)\.?|"
    r"1[ .,]?000"
)
_UNIT = re.compile(
    rf"[(\[]?(?:in )?((?:{_MEASURES})(?: (?:{_MEASURES}))*(?:(?: je | per |/).+?)?)[)\]]?",
    re.IGNORECASE,
)


def labels_in(table: Table, columns: Collection[str]) -> dict[str, Any]:
    """The labels and units of these columns, as keywords of `About`.

    They are the variable labels of Stata, SPSS and SAS, or come from a header whose last line
    holds units. The lines above a unit then make the label.
    """
    labels, units = dict(table.contents.labels), {}
    for heading in table.headings.values():
        cells = [cell for cell in heading if not looks_like_period(cell)]
        if len(cells) > 1 and (unit := _UNIT.fullmatch(cells[-1])):
            labels[joined(cells)], units[joined(cells)] = joined(cells[:-1]), unit[1]
    return {
        kind: {name: " ".join(text.split()) for name, text in found.items() if name in columns}
        for kind, found in (("labels", labels), ("units", units))
    }
