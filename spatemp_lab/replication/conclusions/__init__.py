"""Each paper's main conclusions in our words, with the criteria that judge them.

A criterion follows the paper's own wording and numbers. Tests are at the 5% level.
"""

from spatemp_lab.replication.conclusions import (
    folmer_oud,
    minguez_durban_basile,
    oud_folmer_patuelli_nijkamp,
    patuelli_griffith,
    schanne_forecasts,
    schanne_herding,
    schanne_persistence,
    schanne_specification,
)

BY_PAPER = {
    "folmer_oud": folmer_oud.CONCLUSIONS,
    "minguez_durban_basile": minguez_durban_basile.CONCLUSIONS,
    "oud_folmer_patuelli_nijkamp": oud_folmer_patuelli_nijkamp.CONCLUSIONS,
    "patuelli_griffith": patuelli_griffith.CONCLUSIONS,
    "schanne_forecasts": schanne_forecasts.CONCLUSIONS,
    "schanne_herding": schanne_herding.CONCLUSIONS,
    "schanne_persistence": schanne_persistence.CONCLUSIONS,
    "schanne_specification": schanne_specification.CONCLUSIONS,
}
