"""A shock's way from neighbour to neighbour within one period."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.results.shock import Spread


def add_up(
    first: np.ndarray,
    rho: float,
    lag: Callable[[np.ndarray], np.ndarray],
    steps: int,
    later: np.ndarray | float = 0,
) -> np.ndarray:
    """The partial sums of (I − ρW)⁻¹(first + later), as rounds × regions, from round 0.

    `later` has crossed a link already, so it enters from round 1. It may have a row per round.
    """
    rounds = [first]
    for push in np.broadcast_to(later, (steps, len(first))):
        rounds.append(first + push + rho * lag(rounds[-1]))
    return np.array(rounds)


def cause(variable: str, outcome: str, data: RegionData) -> str:
    """What was shocked, in a sentence. In a panel a regressor changes in the last period."""
    if variable == outcome:
        return f"An unexpected change in {variable}, which no regressor explains."
    return f"A change in {variable}{f', in {data.periods[-1]}' if data.is_panel else ''}."


def in_rounds(responses: Mapping[str, np.ndarray], story: str) -> Spread:
    """Partial sums with the `story` of their cause."""
    rounds = "Each round passes it one neighbour further; the values add up all rounds so far."
    return Spread(responses, "Round", f"{story} {rounds}")
