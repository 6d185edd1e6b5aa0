"""Where a fit's regions lie, so that other data are placed on the same map."""

from __future__ import annotations

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import locate
from spatemp_lab.errors import InputError


class Places:
    """The centres of some regions. They are kept by id, since a centre moves a little with the
    projection that a set of shapes suggests."""

    def __init__(self, data: RegionData, purpose: str) -> None:
        self._on_earth = data.require_shapes(purpose).crs is not None
        self._centres = data.centres()

    def of(self, data: RegionData) -> pd.DataFrame:
        """Columns x and y: the known centres, and for new regions those of their shapes."""
        found = locate(data.regions, self._centres.index)
        centres = self._centres.reset_index(drop=True).reindex(found).set_axis(data.regions)
        if (found >= 0).all():
            return centres
        if (data.require_shapes("Placing new regions").crs is not None) != self._on_earth:
            raise InputError(
                "Only one of the fit's shapes and the new ones has a CRS, so they cannot be put on "
                "one map. Give both a CRS, with set_crs."
            )
        return centres.fillna(data.centres())
