import subprocess
import sys

import pytest

import spatemp_lab as sl


def test_every_public_name_is_there():
    assert all(getattr(sl, name) for name in dir(sl))
    with pytest.raises(AttributeError, match="SpatialLog"):
        _ = sl.SpatialLog


def test_the_models_load_without_the_heavy_libraries():
    code = "import sys; from spatemp_lab import *; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"geopandas", "libpysal", "matplotlib", "statsmodels", "formulaic", "ipywidgets"}
    assert "spatemp_lab.models" in loaded and not loaded & heavy
