"""A diagnostic's verdict against a model, with the ways on that it offers."""

from __future__ import annotations

from spatemp_lab.errors import Remedy


class Concern(str):
    """A sentence from a presenter's `concerns`. The Lab shows its `remedies` as buttons.

    >>> robust = Remedy("Use robust errors", "model", options={"covariance": "robust"})
    >>> Concern("The variances differ.", robust).remedies[0].label
    'Use robust errors'
    """

    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *remedies: Remedy) -> Concern:
        concern = super().__new__(cls, text)
        concern.remedies = remedies
        return concern
