"""Published numbers beside the code that recomputes them, one module per paper.

Each module's ``tables()`` returns its tables of verdicts by name, and `tally` counts them.
"""

from spatemp_lab.replication import (
    folmer_oud,
    oud_folmer_patuelli_nijkamp,
    patuelli_griffith,
    schanne_herding,
    schanne_persistence,
)
from spatemp_lab.replication.claims import tally
from spatemp_lab.replication.layout import side_by_side

__all__ = [
    "folmer_oud",
    "oud_folmer_patuelli_nijkamp",
    "patuelli_griffith",
    "schanne_herding",
    "schanne_persistence",
    "side_by_side",
    "tally",
]
