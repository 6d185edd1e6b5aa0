"""Every name, argument and result key of a release still holds. See tools/record_release.py."""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

import spatemp_lab as sl

FILES = sorted(Path(__file__).with_name("released").glob("*.json"))
RECORDS = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in FILES}


def faults_of_call(function, recorded):
    """What would break in calls that were written against the recorded arguments."""
    now = inspect.signature(function).parameters
    kinds = {parameter.kind for parameter in now.values()}
    places = [name for name, p in now.items() if p.kind <= p.POSITIONAL_OR_KEYWORD]
    faults, known = [], set()
    for place, item in enumerate(filter(None, recorded.split(" | "))):
        name, optional, default = item.removeprefix("*").partition("=")
        known.add(name)
        if name not in now:
            if not item.startswith("*") or inspect.Parameter.VAR_KEYWORD not in kinds:
                faults.append(f"{name} is gone")
        elif not item.startswith("*") and places[place : place + 1] != [name]:
            faults.append(f"{name} has moved")
        elif optional and now[name].default is now[name].empty:
            faults.append(f"{name} is now required")
        elif optional and default not in ("...", repr(now[name].default)):
            faults.append(f"{name} defaults to {now[name].default!r}, not {default}")
    required = (p for p in now.values() if p.default is p.empty)
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    new = [p.name for p in required if p.name not in known and p.kind not in variable]
    return faults + [f"{name} is new and required" for name in new]


def faults_of_member(owner, name, recorded):
    if recorded is not None and hasattr(owner, name):
        if inspect.isclass(owner) and inspect.isfunction(inspect.getattr_static(owner, name)):
            receiver = next(iter(inspect.signature(getattr(owner, name)).parameters))
            recorded = " | ".join([receiver, *recorded.split(" | ")[1:]])  # its name is free
        return faults_of_call(getattr(owner, name), recorded)
    exists = hasattr(owner, name) or name in getattr(owner, "__dataclass_fields__", ())
    return [] if exists else ["is gone"]


@pytest.mark.parametrize("release", RECORDS)
def test_names_and_arguments(release):
    faults = []
    for path, recorded in RECORDS[release]["names"].items():
        module, _, inner = path.partition(":")
        owner, _, name = inner.rpartition(".")
        found = faults_of_member(resolve_name(f"{module}:{owner}"), name, recorded)
        faults += [f"{path}: {fault}" for fault in found]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RECORDS for name in RECORDS[release]["fits"]],
)
def test_the_keys_and_methods_of_a_fit(release, name):
    record = RECORDS[release]["fits"][name]
    data = getattr(sl.datasets, record["data"])()
    fit = eval(record["model"], vars(sl.models)).fit(data, sl.weights.queen(data))
    for view, keys in record["keys"].items():
        found = fit.maps_of(data.regions[0]) if view == "maps_of" else getattr(fit, view)
        assert set(keys) <= set((found() if callable(found) else found).keys()), view
    tables = fit.tables()
    for title, columns in record["columns"].items():
        assert set(columns) <= set(tables[title]), title
    for member, recorded in record["members"].items():
        assert not faults_of_member(type(fit), member, recorded), member


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda a, b=1, new=0, *, c=None: 0, []),
        (lambda a, *, c=None: 0, ["b is gone"]),
        (lambda a, new=0, b=1, c=None: 0, ["b has moved"]),
        (lambda a, b=2, c=None: 0, ["b defaults to 2, not 1"]),
        (lambda a, b=1, *, c: 0, ["c is now required"]),
        (lambda a, b=1, *, c=None, new: 0, ["new is new and required"]),
    ],
)
def test_a_break_would_be_noticed(function, faults):
    assert faults_of_call(function, "a | b=1 | *c=None") == faults
