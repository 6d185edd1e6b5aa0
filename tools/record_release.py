"""Record the public names, arguments and result keys that a release promises to keep.

    python tools/record_release.py tests/released/0.1.0.json

Run it with that release's checkout first on PYTHONPATH. tests/test_released.py holds every later
version to each record.
"""

import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import spatemp_lab as sl

ROOT = Path(sl.__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
PARTS = ("data", "datasets", "diagnostics", "models", "replication", "report", "results")
PACKAGES = [f"spatemp_lab.{part}" for part in (*PARTS, "studies", "weights")]


def arguments(function):
    """As in "x", "y=1" and "*z=...", where a star marks one that is only a keyword."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        default = parameter.default
        plain = default is None or isinstance(default, str | int | float)
        value = "" if default is parameter.empty else f"={default!r}" if plain else "=..."
        found.append(("*" if parameter.kind is parameter.KEYWORD_ONLY else "") + name + value)
    return " | ".join(found)


def is_documented(name):
    return re.search(rf"[.`]{name}\b", MANUAL) is not None


def is_method(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


def members(cls, documented_only):
    """The arguments of each public method that the project defines; None for other attributes."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("spatemp_")]
    names = {
        name for base in ours for name in [*vars(base), *vars(base).get("__dataclass_fields__", ())]
    }
    return {
        name: arguments(value) if is_method(value := getattr(cls, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_") and (not documented_only or is_documented(name))
    }


def names():
    """Each `__all__`, and what the manual imports from other modules."""
    paths = {
        (package, name)
        for package in ("spatemp_lab", *PACKAGES, "spatemp_widgets")
        for name in import_module(package).__all__
    }
    for module, listed in re.findall(r"from (spatemp_[\w.]+) import ([\w, ]+)", MANUAL):
        paths |= {(module, item.split()[0]) for item in listed.split(",")}
    for module, name in re.findall(r"\bsl\.(replication\.\w+)\.(\w+)", MANUAL):
        paths.add((f"spatemp_lab.{module}", name))
    found, seen = {}, set()
    for module, name in sorted(paths):
        path, value = f"{module}:{name}", getattr(import_module(module), name)
        is_ours = getattr(value, "__module__", "").startswith("spatemp_")
        is_new = is_ours and callable(value) and id(value) not in seen
        seen.add(id(value))
        found[path] = arguments(value) if is_new else None
        if is_new and inspect.isclass(value):
            own = members(value, documented_only=module == "spatemp_widgets")
            found |= {f"{path}.{member}": signature for member, signature in own.items()}
    return found


def results(model):
    example = model.example
    data = getattr(sl.datasets, example.data)()
    fit = model(**example.options).fit(data, sl.weights.queen(data))
    views = ("tables", "maps", "curves", "diagrams", "heat_maps")
    keys = {view: list(getattr(fit, view)()) for view in views}
    keys |= {name: list(getattr(fit, name).keys()) for name in ("params", "statistics", "tests")}
    return {
        "data": example.data,
        "model": repr(fit.model),
        "keys": keys | {"maps_of": list(fit.maps_of(data.regions[0]))},
        "columns": {name: list(table) for name, table in fit.tables().items()},
        "members": members(type(fit), documented_only=True),
    }


if __name__ == "__main__":
    fits = {name: results(model) for name, model in sl.models.registry().items()}
    record = json.dumps({"names": names(), "fits": fits}, indent=1, ensure_ascii=False)
    Path(sys.argv[1]).write_text(record + "\n", encoding="utf-8")
