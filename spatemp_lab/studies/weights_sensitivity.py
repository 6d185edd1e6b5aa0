"""Do the weights matter? One model under several matrices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatemp_lab.data.region_data import RegionData, require_data
from spatemp_lab.errors import InputError
from spatemp_lab.models import Model
from spatemp_lab.parallel import parallel_map
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import estimates
from spatemp_lab.results.nesting import incomparable
from spatemp_lab.studies.study import Study, named_cases, require_model
from spatemp_lab.text import interval, listing, number
from spatemp_lab.weights.core import Weights, require_weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Study):
    """What `sensitivity` returns: the `fits` by the name of their weights, and their `table`."""

    fits: Mapping[str, Fit]
    table: pd.DataFrame
    warnings: tuple[str, ...]
    data: RegionData | None = None
    heading = "Do the weights matter?"
    plot_caption = "Each estimate with its 95% interval. The dashed line is zero."

    @property
    def models(self) -> dict[str, Model]:
        """The model that was refitted."""
        return {"Model": next(iter(self.fits.values())).model}

    @property
    def title(self) -> str:
        """What was done, in a line."""
        return f"{next(iter(self.fits.values())).model!r} under {len(self.fits)} sets of weights"

    def plot(self, names: str | Sequence[str] | None = None, across: int = 3) -> Figure:
        """Each estimate with its 95% interval. The dashed line is zero.

        Parameters
        ----------
        names
            The quantities to show; by default the main ones.
        across
            The number of panels in a row.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        rows = self._rows(names)
        return self._plot(rows, pd.Series(0.0, rows.index.unique(0)), across)

    def in_words(self) -> tuple[str, ...]:
        """How far the main estimate moves, which findings turn, and which weights fit best."""
        table, main = self.table.dropna(subset="lower"), self.names[0]
        values = self.table.loc[main, "estimate"]
        words = [f"The estimate of {main} runs from {interval(values.min(), values.max())}."]
        signs = (table["lower"] > 0).astype(int) - (table["upper"] < 0)
        turning = [n for n in self.names if n in signs and signs[n].nunique() > 1]
        if turning := [name for name in turning if name != "Intercept"]:
            words.append(
                f"The weights decide the finding on {listing(turning)}: under some it is "
                "significant at 5%, under others not, or with the other sign."
            )
        else:
            words.append("No estimate changes its significance at 5% with the weights.")
        likelihoods = pd.Series({name: fit.loglik for name, fit in self.fits.items()}, dtype=float)
        sizes = {len(fit.params) for fit in self.fits.values()}
        if likelihoods.dropna().round(6).nunique() > 1 and len(sizes) == 1:
            first, second = likelihoods.nlargest(2)
            words += incomparable(self.fits) or [
                f"The likelihood is highest under {likelihoods.idxmax()}, by "
                f"{number(first - second, 2)}."
                + (" That is too close to choose." if first - second < 2 else "")
            ]
        return tuple(self._labels.sentence(text, units=False) for text in words)


def sensitivity(
    model: Model,
    data: RegionData,
    weights: Iterable[Weights] | Mapping[str, Weights],
    *,
    workers: int | None = None,
    **further: Weights,
) -> Sensitivity:
    """Fit the model under each of the `weights`, a list or a dict with their names.

    `further` weights, such as `context`, stay the same throughout. Weights under which the model
    cannot be fitted are named in `warnings`, with the reason.

    Parameters
    ----------
    model
        The model to refit.
    data
        The regions' data.
    weights
        The weights to try.
    workers
        The number of processes, or -1 for one per core.
    further
        Further weights, by their keywords of `fit`.

    Returns
    -------
    Sensitivity
        The fits, with a table of their estimates.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> weights = {"queen": sl.weights.queen(data), "4 nearest": sl.weights.knn(data, k=4)}
    >>> study = sensitivity(sl.SpatialLag("CRIME ~ INC + HOVAL"), data, weights)
    >>> study.table.loc["rho", "estimate"].round(2).to_dict()
    {'queen': 0.42, '4 nearest': 0.46}
    """
    named = named_cases("weights", weights, lambda w: require_weights(w).description)
    refit = partial(_refit, require_model(model), require_data(data), further)
    outcomes = parallel_map(refit, list(map(require_weights, named.values())), "Refitting", workers)
    fits, warnings = {}, []
    for name, outcome in zip(named, outcomes, strict=True):
        if isinstance(outcome, str):
            warnings.append(f"No fit under {name}. {outcome}")
        else:
            fits[name] = outcome
            warnings += [f"Under {name}: {text}" for text in outcome.warnings]
    if not fits:
        raise InputError(f"The model cannot be fitted under any of these weights. {outcomes[0]}")
    if len({named[name].coding for name in fits}) > 1:
        warnings.append("The codings differ, and with them the meaning of ρ, λ and total impacts.")
    table = pd.concat(
        {name: estimates(fit) for name, fit in fits.items()}, names=["weights", "name"]
    )
    table = table.swaplevel()
    return Sensitivity(fits, table.loc[table.index.unique(0)], tuple(warnings), data)


def _refit(model: Model, data: RegionData, further: Mapping[str, Any], w: Weights) -> Fit | str:
    try:
        return model.fit(data, w, **further)
    except InputError as error:
        return str(error)
