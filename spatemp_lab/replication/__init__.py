"""Published numbers beside the code that recomputes them, one module per paper.

Each module's ``tables()`` returns its tables of verdicts by name, and `tally` counts them.
`replicate` runs whole papers, judges their conclusions, and checks every result against the one on
record. `figure` draws a paper's figure with the data that we have.
"""

from spatemp_lab.replication import (
    folmer_oud,
    minguez_durban_basile,
    oud_folmer_patuelli_nijkamp,
    patuelli_griffith,
    schanne_forecasts,
    schanne_herding,
    schanne_persistence,
    schanne_specification,
)
from spatemp_lab.replication.claims import tally
from spatemp_lab.replication.figures import figure
from spatemp_lab.replication.layout import side_by_side
from spatemp_lab.replication.scoreboard import papers, replicate

__all__ = [
    "figure",
    "folmer_oud",
    "minguez_durban_basile",
    "oud_folmer_patuelli_nijkamp",
    "papers",
    "patuelli_griffith",
    "replicate",
    "schanne_forecasts",
    "schanne_herding",
    "schanne_persistence",
    "schanne_specification",
    "side_by_side",
    "tally",
]
