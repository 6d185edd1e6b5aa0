"""When a 95% interval covers too seldom, and what to say then."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.models.dynamic_panel.inputs import SYMBOLS

# Below the first, intervals are a warning's matter; below the second, a concern's.
POOR_COVERAGE, FAIR_COVERAGE = 0.85, 0.93


def undercoverage(coverage: pd.Series, corrected: bool) -> str:
    """Which interval is too narrow or off its mark, and what to do."""
    worst = coverage.idxmin()
    way = "Use correction='scores'" if corrected else "Correct the bias (corrected=True)"
    return (
        f"Going by the adjusted scores, the 95% interval of {SYMBOLS[worst]} covers only about "
        f"{coverage[worst]:.0%} here. {way}."
    )
