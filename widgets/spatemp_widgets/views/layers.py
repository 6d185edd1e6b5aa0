"""The layers that a map can show, and the values behind the one that is chosen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import spatemp_lab as sl
from spatemp_widgets.advice import in_lab_words
from spatemp_widgets.analysis.document import MapChoice
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.parts import Changed
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later
from spatemp_widgets.views.timeline import position
from spatemp_widgets.views.what_if import Scenario

Key = tuple[str, str]  # a layer's kind and name
LINKS, SCENARIO = ("links", ""), ("scenario", "")
OF_THE_FIT = ("fit", "region", "scenario")


@dataclass(frozen=True, eq=False)
class Source:
    """What a map draws on the shapes of `data`: a layer, or the links of `weights`, or nothing.

    `steps` is the layer that the slider runs over, where that is another. `words` stand under a
    map that shows nothing.
    """

    data: sl.RegionData | None
    layer: sl.MapLayer | None = None
    weights: sl.Weights | None = None
    steps: sl.MapLayer | None = None
    words: str = ""


def offered_layers(session: Session) -> dict[Key, str]:
    """Every layer that can be chosen, with its label."""
    result, data, w = session.result, session.state.data, session.state.weights
    layers: dict[Key, str] = {}
    if result:
        label = partial(result.fit.data.variable_labels.sentence, units=False)
        layers |= {("fit", name): label(name) for name in result.maps}
        layers |= {("region", name): label(name) for name in result.region_maps}
        if (kept := session.analysis.shown) and kept.scenario:
            layers[SCENARIO] = "What if"
    if data is None:
        return layers
    labels = data.variable_labels
    if w is not None:
        if session.variable in data.numeric_columns:
            variable = labels.of(str(session.variable), unit=False)
            layers["clusters", "fdr"] = f"Clusters: {variable}"
            layers["clusters", ""] = f"Clusters, uncorrected: {variable}"
        layers[LINKS] = "Links between neighbours"
    return layers | {("variable", name): f"Data: {labels.of(name)}" for name in data.frame}


def shown_layer(session: Session, choice: MapChoice, offered: dict[Key, str]) -> Key:
    """The chosen layer, or the variable while that is not to be had."""
    if (key := (choice.kind, choice.name)) in offered:
        return key
    if choice.kind in OF_THE_FIT and session.result and session.result.maps:
        return "fit", next(iter(session.result.maps))
    return "variable", session.variable or ""


class Layers:
    """Finds the values for one map. Those that take time are computed in the background."""

    def __init__(self, session: Session, scenario: Scenario, which: int) -> None:
        self._session, self._scenario, self._which = session, scenario, which
        self._slow: Later[Source] = Later(session)
        self._changed = Changed()
        self._quick = Source(None)

    def source(self, key: Key) -> Source | None:
        """What to draw; None until it has been computed."""
        session, (kind, name) = self._session, key
        result, data, w = session.result, session.state.data, session.state.weights
        if kind == "region" and result:
            known = [region for region in session.screen.regions if region in result.names.index]
            region = known[-1] if known else result.names.index[0]
            return self._slow(partial(_of_region, result, region, name), result, region, name)
        if kind == "scenario" and result:
            return self._of_scenario(result)
        if kind == "clusters" and data and w and (variable := session.variable):
            steps = self._kept(lambda: _of_variable(data, variable), data, variable).layer
            period = position(steps, session.screen, self._which) if steps else None
            job = partial(_of_clusters, data, w, steps, period, name or None)
            return self._slow(job, steps, w, period, name)
        if kind == "fit" and result:
            return self._kept(lambda: Source(result.fit.data, result.maps[name]), result, key)
        if kind == "links":
            return self._kept(lambda: Source(data, weights=w), data, w)
        if data is None or name not in data.frame:
            return self._kept(lambda: Source(data), data)
        return self._kept(lambda: _of_variable(data, name), data, name)

    def _kept(self, make: Any, *inputs: Any) -> Source:
        """The same value for the same inputs, so that nothing is drawn twice."""
        if self._changed(*inputs):
            self._quick = make()
        return self._quick

    def _of_scenario(self, result: Result) -> Source | None:
        try:
            answer = self._scenario.answer(result)
        except sl.InputError as error:
            words = in_lab_words(str(error))
            return self._kept(lambda: Source(result.fit.data, words=words), result, words)
        if answer is None:
            return None
        return self._kept(lambda: Source(answer.data, answer.layer, words=answer.story), answer)


def _of_variable(data: sl.RegionData, name: str) -> Source:
    label, meaning = data.variable_labels.of(name), data.about.columns.get(name, "")
    return Source(data, sl.MapLayer(data[name], label, description=meaning))


def _of_region(result: Result, region: str, name: str) -> Source:
    layer = result.fit.maps_of(str(region))[name]
    words = f"Click a region to choose it. {layer.description}"
    return Source(result.fit.data, replace(layer, description=words))


def _of_clusters(
    data: sl.RegionData, w: sl.Weights, layer: Any, period: Any, correction: Any
) -> Source:
    values, title = layer.at(period), f"Clusters of {layer.title(period)}"
    try:
        table = sl.local_moran(values, w, correction=correction)
        clusters = sl.MapLayer(table["cluster"], title, False, table.attrs["caption"])
    except sl.InputError as error:
        clusters = sl.MapLayer(values * np.nan, title, False, str(error))
    return Source(data, clusters, steps=layer)
