"""Many fits at once: under other weights, and on simulated data."""

from spatemp_lab.studies.interval_check import IntervalCheck, check_intervals
from spatemp_lab.studies.repeated_draws import MonteCarlo, monte_carlo
from spatemp_lab.studies.weights_sensitivity import Sensitivity, sensitivity

__all__ = [
    "IntervalCheck",
    "MonteCarlo",
    "Sensitivity",
    "check_intervals",
    "monte_carlo",
    "sensitivity",
]
