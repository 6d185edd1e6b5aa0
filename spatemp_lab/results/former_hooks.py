"""The private methods through which a user's fit spoke in release 0.1. They keep working."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.results.presenter import Presenter
from spatemp_lab.results.shock import Spread


class FormerHooks:
    """What such a fit overrides. A new one has a presenter, `propagate` and `total_impacts`."""

    def _findings(self) -> list[str]:
        return []

    def _worries(self) -> list[str]:
        return []

    def _meaning_of_params(self) -> str:
        return ""

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def _spread(self, impulse: np.ndarray, variable: str, steps: int) -> Spread:
        raise NotImplementedError(f"{type(self).__name__} is shockable, so it needs propagate().")

    def _total_impacts(self) -> pd.DataFrame | None:
        return None


class HookPresenter(Presenter[Any]):
    """The presenter of a fit that names none."""

    def findings(self) -> list[str]:
        return self.fit._findings()

    def concerns(self) -> list[str]:
        return self.fit._worries()

    def legend(self) -> str:
        return self.fit._meaning_of_params()

    def model_tables(self) -> dict[str, pd.DataFrame]:
        return self.fit._own_tables()
