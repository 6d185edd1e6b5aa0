"""Spatial weights: who influences whom, and how much."""

from spatemp_lab.weights.contiguity import queen, rook
from spatemp_lab.weights.core import Weights
from spatemp_lab.weights.distance import distance_band, distance_decay, knn
from spatemp_lab.weights.files import read
from spatemp_lab.weights.gravity import Gravity, gravity
from spatemp_lab.weights.links import flows, from_libpysal, groups
from spatemp_lab.weights.patterns import MapPatterns, correlations, map_patterns, matched_decay

__all__ = [
    "Gravity",
    "MapPatterns",
    "Weights",
    "correlations",
    "distance_band",
    "distance_decay",
    "flows",
    "from_libpysal",
    "gravity",
    "groups",
    "knn",
    "map_patterns",
    "matched_decay",
    "queen",
    "read",
    "rook",
]
