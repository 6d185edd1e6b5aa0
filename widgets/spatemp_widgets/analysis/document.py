"""The analysis: every choice made in a Lab, as one immutable value. It holds no data or code."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from spatemp_widgets.analysis.files import File

Options: TypeAlias = Mapping[str, Any]

OWN_FILE = "own file"  # in place of a data set's name
PASSED_IN = "passed in"  # in place of a data set's name, a weights rule or a model's name
LATEST = "latest"  # in place of a period, until the data have been read


@dataclass(frozen=True)
class Table:
    """A file of the user's, its boundaries, and the `options` of ``sl.read`` that were set."""

    file: File | None = None
    shapes: File | None = None
    options: Options = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    """One step that prepares the data. `kind` is a key of `steps.KINDS`."""

    kind: str
    options: Options = field(default_factory=dict)
    table: Table | None = None  # for the step that adds one


@dataclass(frozen=True)
class Repair:
    """A way on that an error offered and the user took: a listed method of the data or weights."""

    label: str
    target: Literal["data", "w"]
    method: str
    args: tuple[Any, ...] = ()
    options: Options = field(default_factory=dict)
    takes_data: bool = False


@dataclass(frozen=True)
class WeightsChoice:
    """A rule with its settings. The `repairs` were made for this rule, and go with it.

    Without a `coding`, weights that were passed in keep their own, and others get W.
    """

    rule: str = "queen"
    options: Options = field(default_factory=dict)
    file: File | None = None
    coding: str | None = None
    repairs: tuple[Repair, ...] = ()


@dataclass(frozen=True)
class ModelChoice:
    """A registered model's name, the options chosen, and a rule for each further weights.

    `carried` holds a regression's formula and effects while another kind of model is chosen.
    `waiting` holds options as they were before the data `lost` some of their columns; they come
    back with those columns.
    """

    name: str = "SpatialLag"
    options: Options = field(default_factory=dict)
    further: Mapping[str, str | None] = field(default_factory=dict)
    carried: Options = field(default_factory=dict)
    waiting: Options = field(default_factory=dict)
    lost: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recipe:
    """All that a fit is made from, in the order in which it is applied.

    `dataset` is a name in the catalogue, `OWN_FILE` or `PASSED_IN`. No `period` means all. The
    `repairs` were made for the chosen period, and go with it. Only a kept fit's recipe can have
    `bootstrap`: the arguments of the call that gave it its intervals.
    """

    dataset: str = "columbus"
    table: Table | None = None
    steps: tuple[Step, ...] = ()
    period: int | str | None = None
    repairs: tuple[Repair, ...] = ()
    weights: WeightsChoice = WeightsChoice()
    model: ModelChoice = ModelChoice()
    bootstrap: Options = field(default_factory=dict)


@dataclass(frozen=True)
class StudyChoice:
    """A study that was run on a fit: the names of the weights, or the estimators and settings."""

    weights: tuple[str, ...] = ()
    estimators: Mapping[str, ModelChoice] = field(default_factory=dict)
    options: Options = field(default_factory=dict)


@dataclass(frozen=True)
class KeptFit:
    """A fit that was made. Its recipe spells out every option that differs from the default."""

    name: str
    recipe: Recipe
    compared: bool = True
    scenario: Options = field(default_factory=dict)
    studies: Mapping[str, StudyChoice] = field(default_factory=dict)


@dataclass(frozen=True)
class MapChoice:
    """What one map shows, and its `style`. A variable without a `name` is the screen's own."""

    kind: Literal["variable", "links", "clusters", "fit", "region", "scenario"] = "variable"
    name: str = ""
    style: Options = field(default_factory=dict)


@dataclass(frozen=True)
class Screen:
    """What is on screen.

    `regions` are the selected ones, the latest last. `positions` holds the slider's place for
    each kind of step, `extent` the map's latitude, longitude and zoom if the user moved it, and
    `forms` what stands in the forms that change no result.
    """

    panel: str = ""
    view: str = ""
    step: int | None = None
    fit: str | None = None
    variable: str | None = None
    maps: tuple[MapChoice, ...] = (MapChoice(),)
    regions: tuple[str, ...] = ()
    positions: Mapping[str, int | str] = field(default_factory=dict)
    extent: tuple[float, ...] = ()
    base_map: bool = False
    forms: Mapping[str, Options] = field(default_factory=dict)
    panes: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    """The present choices, the fits kept, and the screen.

    `set_aside` holds the work on other data sets, which comes back when they are chosen again.
    `published` names the prepared analysis whose paper stands beside the fits.
    """

    recipe: Recipe = Recipe()
    fits: tuple[KeptFit, ...] = ()
    fits_made: int = 0
    set_aside: tuple[Recipe, ...] = ()
    screen: Screen = Screen()
    published: str | None = None

    @property
    def shown(self) -> KeptFit | None:
        """The fit on screen."""
        return next((kept for kept in self.fits if kept.name == self.screen.fit), None)

    def with_recipe(self, **changes: Any) -> Analysis:
        """This analysis with some of the present choices changed."""
        return replace(self, recipe=replace(self.recipe, **changes))

    def with_screen(self, **changes: Any) -> Analysis:
        """This analysis with something else on screen."""
        return replace(self, screen=replace(self.screen, **changes))

    def with_fit(self, name: str, **changes: Any) -> Analysis:
        """This analysis with changes to one of the kept fits."""
        fits = (replace(kept, **changes) if kept.name == name else kept for kept in self.fits)
        return replace(self, fits=tuple(fits))

    def with_form(self, form: str, **values: Any) -> Analysis:
        """This analysis with other values in one of the screen's forms."""
        forms = self.screen.forms
        return self.with_screen(forms={**forms, form: {**forms.get(form, {}), **values}})
