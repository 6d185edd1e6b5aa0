"""Options mean the same in every model, whatever Python type they arrive in."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl

# Each method's literature has its own meaning for it.
OWN_MEANINGS = {"indicators"}


def test_an_option_of_one_name_is_of_one_kind():
    kinds = defaultdict(set)
    for model in sl.models.registry().values():
        for name, spec in model.options().items():
            kinds[name].add(spec.kind)
    assert {name for name, found in kinds.items() if len(found) > 1} == OWN_MEANINGS


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (
            lambda: sl.GlobalVAR(pd.Index(["a"]), lags=np.int64(2), logs=np.True_, since=1960),
            "GlobalVAR(['a'], lags=2, logs=True, since='1960')",
        ),
        (
            lambda: sl.GlobalVAR(np.array(["a"]), breaks=[pd.Period("2005-01"), "2009-01"]),
            "GlobalVAR(['a'], breaks='2005-01, 2009-01')",
        ),
        (
            lambda: sl.Herding("y ~ x", breaks=np.array([2005, 2009])),
            "Herding('y ~ x', breaks='2005, 2009')",
        ),
        (
            lambda: sl.GlobalVAR((np.str_("a"),), breaks=range(1975, 1981, 5)),
            "GlobalVAR(['a'], breaks='1975, 1980')",
        ),
        (
            lambda: sl.Herding("y ~ x", breaks=np.array(["2010-01"], "datetime64[ns]")),
            "Herding('y ~ x', breaks='2010-01-01')",
        ),
        (lambda: sl.Herding("y ~ x", breaks=pd.Series([2005])), "Herding('y ~ x', breaks='2005')"),
        (lambda: sl.Herding("y ~ x", breaks=[]), "Herding('y ~ x')"),
        (lambda: sl.Expansion("y ~ x", degree=np.int64(2)), "Expansion('y ~ x', degree=2)"),
        (
            lambda: sl.LatentSpillover("y ~ x", coordinates=[], fixed=pd.Series({"x": 1})),
            "LatentSpillover('y ~ x', fixed={'x': 1.0})",
        ),
    ],
)
def test_numpy_and_pandas_values_are_kept_as_plain_ones(given, plain):
    assert repr(given()) == plain
