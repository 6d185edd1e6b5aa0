"""Each paper's main models, with the printed numbers and findings that any refit is held against.

The scoreboard recomputes fixed tables. Here the fit is the user's, with any weights and sample.
"""

from spatemp_lab.replication.published_models.catalogue import published_models
from spatemp_lab.replication.published_models.comparison import (
    Comparison,
    Judgement,
    PublishedModel,
)

__all__ = ["Comparison", "Judgement", "PublishedModel", "published_models"]
