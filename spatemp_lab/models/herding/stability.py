"""What to say when the answers do not settle."""

from __future__ import annotations

from spatemp_lab.text import numeral

AFTER_UNSTABLE = (
    "So there is no long run. A trend or shocks that all share often cause this: try time "
    "effects, or changes in place of levels."
)


def unstable(phi: float, eta: float) -> str:
    """Why these values let a shock grow."""
    return (
        f"With φ = {numeral(phi)} and η = {numeral(eta)} the answers are unstable: members "
        "keep and pass on more of a shock than they got, so it never dies out. With averages of "
        "peers, |φ| + |η| below 1 rules that out."
    )


def explosive(eta: float) -> str:
    """Why this η has no multiplier."""
    return (
        f"η = {numeral(eta)} is outside the range of these weights: each round from peer to peer "
        "would be larger than the last, so there is no multiplier. Look at the first-stage F, and "
        "try time effects."
    )
