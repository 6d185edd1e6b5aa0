"""The contract that every registered model keeps, on its own example."""

import contextlib
import copy
import inspect
import io
import pickle
import re
import typing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl
from examples import example, fitted
from spatemp_lab.report.gallery import gallery

pytestmark = pytest.mark.parametrize("name", sl.models.registry())


def test_the_example_fits_without_a_warning_and_speaks(name):
    fit = fitted(name)
    assert not fit.warnings and np.isfinite(fit.params).all()
    assert fit.residuals.index.isin(fit.data.frame.index).all()
    assert fit.fitted.index.equals(fit.residuals.index)
    assert fit.in_words() and not any("nan" in words.split() for words in fit.in_words())
    assert not re.search(r"95%( interval)?:| -\d", " ".join(fit.in_words()))  # see spatemp_lab.text


def test_the_order_of_rows_and_weights_and_the_regions_names_do_not_matter(name):
    fit, random = fitted(name), np.random.default_rng(0)
    data = fit.data
    new = pd.Series([f"r{i}" for i in random.permutation(len(data.regions))], data.regions)
    frame = data.frame.rename(index=new, level=0).reset_index().sample(frac=1, random_state=random)
    time, shapes = "time" if data.is_panel else None, data.shapes.rename(new).rename_axis("id")
    other = sl.RegionData(frame, "region", time, shapes, about=data.about)

    def shuffled(w):
        order = random.permutation(len(w.ids))
        return sl.Weights(w.sparse[order][:, order], new[w.ids[order]], w.coding)

    further = {keyword: shuffled(w) for keyword, w in fit.further_weights.items()}
    refit = fit.model.fit(other, shuffled(fit.weights), **further)

    def old_names(label):
        return label if label[-1] != "]" else _with_old_ids(label, new)

    found = refit.tidy().rename(old_names).loc[fit.params.index]
    size = fit.std_errors.where(fit.std_errors > 0, fit.params.abs() + 1e-6)
    assert_allclose(found["estimate"] / size, fit.params / size, atol=1e-4)  # in standard errors
    assert_allclose(found["std_error"], fit.tidy()["std_error"], rtol=1e-4)
    back = refit.residuals.rename(index=dict(zip(new, new.index, strict=True)), level=0)
    scale = np.nanstd(fit.residuals)
    assert_allclose(back.loc[fit.residuals.index] / scale, fit.residuals / scale, atol=1e-4)


def _with_old_ids(label, new):
    stem, _, inner = label[:-1].rpartition("[")
    return f"{stem}[{dict(zip(new, new.index, strict=True)).get(inner, inner)}]"


def test_the_input_is_left_unchanged(name):
    model, data, w, further = example(name)
    frame, shapes, notes, links = copy.deepcopy((data.frame, data.shapes, data.notes, w.links()))
    fit = model.fit(data, w, **further)
    fit.summary(), fit.maps(), fit.simulate(seed=0)
    assert data.frame.equals(frame) and data.shapes.equals(shapes) and data.notes == notes
    assert w.links().equals(links) and model == example(name)[0]


def test_the_repr_rebuilds_the_model(name):
    model = fitted(name).model
    assert eval(repr(model), vars(sl.models)) == model
    assert all(spec.label and spec.help for spec in model.options().values())


def test_the_fit_pickles(name):
    fit = fitted(name)
    fit.summary(), fit.maps(), fit.curves()  # what it has cached must pickle too
    again = pickle.loads(pickle.dumps(fit))
    assert repr(again) == repr(fit) and list(again.maps()) == list(fit.maps())


def test_a_simulation_is_seeded_and_labelled(name):
    fit = fitted(name)
    first, same, other = (fit.simulate(seed=seed) for seed in (1, 1, 2))
    assert first.frame.equals(same.frame) and not first.frame.equals(other.frame)
    assert first.about.simulated and first.frame.index.equals(fit.data.frame.index)


def test_every_table_map_and_curve_draws(name):
    fit = fitted(name)
    page = fit._repr_html_()
    assert all(len(table) for table in fit.tables().values()) and page.count("<table") >= 2
    for title, picture in gallery(fit).items():
        figure = picture.draw()
        figure.draw_without_rendering()
        assert any(ax.has_data() or ax.texts for ax in figure.axes), title
    for title, layer in fit.maps_of(fit.data.regions[3]).items():
        assert layer.values.notna().any(), title
    assert type(fit.model).__name__ in sl.compare([fit]).to_text()
    assert set(sl.report.by_region(fit).index.unique(0)) == set(fit.data.regions)


def test_a_shock_spreads_or_is_refused_with_a_reason(name):
    fit = fitted(name)
    region = fit.data.regions[3]
    if not fit.shockable:
        with pytest.raises(sl.InputError, match="nothing spreads"):
            fit.shock(region)
    for variable in fit.shockable:
        changes = fit.shock(region, variable, size=0.1).frame
        assert np.isfinite(changes).all(axis=None) and changes.drop(region, level=0).any(axis=None)


def test_later_edits_to_the_data_do_not_reach_the_fit(name):
    model, data, w, _ = example(name)
    data = data.derive(data.frame.copy())
    fit, before = model.fit(data, w), data.frame.copy()
    data.frame.loc[:, data.numeric_columns] = 0
    assert fit.data.frame.equals(before) and not data.frame.equals(before)


def test_impacts_add_up_and_lie_in_their_intervals(name):
    fit = fitted(name)
    assert hasattr(fit, "impacts") == hasattr(fit, "impact_intervals")
    if hasattr(fit, "impacts"):
        means, table = fit.impacts(), fit.impact_intervals()
        assert_allclose(means["direct"] + means["indirect"], means["total"])
        assert_allclose(table["estimate"], means.stack())
        assert table["estimate"].between(table["lower"], table["upper"]).all()


@pytest.mark.parametrize("from_the_end", [1, 3])
def test_a_gap_or_a_missing_region_is_named_and_each_remedy_leads_to_a_fit(name, from_the_end):
    model, data, w, _ = example(name)
    gappy = data.derive(data.frame.drop(data.frame.index[-from_the_end]))
    lacking = data.frame.index.get_level_values(0)[-from_the_end]
    if isinstance(model, sl.ContinuousTime):  # which takes gaps as they come
        assert model.fit(gappy, w).nobs == len(gappy.frame)
        return
    if isinstance(model, sl.GlobalVAR):  # which fills them, and says so
        assert data.labels[lacking] in model.fit(gappy, w).notes[0]
        return
    with pytest.raises(sl.InputError, match=lacking) as caught:
        model.fit(gappy, w)
    assert caught.value.remedies
    for remedy in caught.value.remedies:
        other, kept = replace(model, **remedy.options) if remedy.target == "model" else model, gappy
        if remedy.target == "data":
            kept = getattr(gappy, remedy.method)(*remedy.args, **remedy.options)
        links = w.subset(kept).attach_islands(kept)
        assert np.isfinite(other.fit(kept, links).params).all(), remedy.label


def test_a_newcomer_meets_at_most_four_options_and_all_that_are_required(name):
    options = sl.models.registry()[name].options().values()
    assert sum(not spec.advanced for spec in options) <= 4
    assert not any(spec.advanced and spec.required for spec in options)


def test_the_fit_has_an_exported_type_that_the_model_declares(name):
    fit = fitted(name)
    declared = typing.get_type_hints(type(fit.model).fit)["return"]
    assert isinstance(fit, declared) and declared is not sl.Fit
    assert getattr(sl, declared.__name__) is declared


def test_every_level_of_every_results_index_has_a_name(name):
    fit = fitted(name)
    results = fit.tables() | {title: layer.values for title, layer in fit.maps().items()}
    for member in (member for member in dir(fit) if not member.startswith("_")):
        value = getattr(fit, member)
        if inspect.ismethod(value) and "pd." in inspect.signature(value).return_annotation:
            parameters = inspect.signature(value).parameters.values()
            if all(p.default is not p.empty for p in parameters):
                with contextlib.suppress(sl.InputError):  # as for what only one method gives
                    value = value()
        results[member] = value
    frames = {k: v for k, v in results.items() if isinstance(v, pd.Series | pd.DataFrame)}
    assert [title for title, frame in frames.items() if None in frame.index.names] == []


def test_it_prints_on_a_windows_1252_stream(name):
    fit, stream = fitted(name), io.TextIOWrapper(io.BytesIO(), "cp1252")
    with contextlib.redirect_stdout(stream):
        print(fit, fit.summary(), *fit.tests.values(), flush=True)
    text = stream.buffer.getvalue().decode("cp1252")
    assert "Coefficients" in text and "?" not in text
    assert str(fit).count("\n") == repr(fit).count("\n")


def test_the_notes_count_interpolated_values(name):
    model, data, w, further = example(name)
    panel = data if data.is_panel else as_panel(data)
    inside = panel.frame.index.get_level_values(1) == panel.periods[1]
    filled = panel.assign(extra=np.where(inside, np.nan, 1.0)).interpolate("extra")
    filled = filled if data.is_panel else filled.at(panel.periods[1])
    fit = model.fit(filled, w, **further)
    assert len(filled.filled_notes()) == 1 and "interpolated" in filled.filled_notes()[0]
    assert replace(fit).notes == fit.notes and fit.notes.count(*filled.filled_notes()) == 1


def as_panel(data):
    frame = pd.concat(dict.fromkeys([2001, 2002, 2003], data.frame), names=["time"]).reset_index()
    return sl.RegionData(frame, "region", "time", data.shapes.rename_axis("id"), about=data.about)
