"""The paths under which release 0.1 had the modules that a user's own model imports."""

from __future__ import annotations

import sys
from importlib import import_module

_PACKAGE = "spatemp_lab.models"
_SHARED = (
    "base",
    "bounds",
    "calendar",
    "design",
    "local_coefficients",
    "options",
    "rounds",
    "simulation",
)
_MOVED = {name: f"shared.{name}" for name in _SHARED} | {
    name: f"engines.{name}" for name in ("linear", "linear.impact_fit")
}


def register_former_paths() -> None:
    """Let each former path import the module that has taken its place."""
    for former, present in _MOVED.items():
        module = sys.modules[f"{_PACKAGE}.{former}"] = import_module(f"{_PACKAGE}.{present}")
        parent, _, name = f"{_PACKAGE}.{former}".rpartition(".")
        setattr(sys.modules[parent], name, module)
