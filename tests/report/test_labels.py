"""Labels are set once on the data, and stand wherever a result names a variable."""

import pickle
import re
from dataclasses import replace

import pandas as pd
import pyreadstat
import pytest

import spatemp_lab as sl
from examples import example
from spatemp_lab.labels import Labels
from spatemp_lab.report.contents import contents_of
from spatemp_lab.report.readers_words import ReadersWords

# Each of these is a word in the models' own sentences too.
WORDS = ["x", "change", "rate", "unit", "total", "mean"]
UNIQUE = ["qa", "qb", "qc", "qd", "qe", "qf"]
LABELS = [f"Label <{letter}> & co" for letter in "ABCDEF"]


def fitted_as(name, new_names):
    """A model's example, with its variables renamed and labelled."""
    model, data, w, further = example(name)
    used = data.variable_labels.named_in(re.sub("['\"]", " ", repr(model)))
    new = dict(zip(used, new_names, strict=False))

    def renamed(value):
        if isinstance(value, tuple):
            return tuple(map(renamed, value))
        return re.sub(r"\w+", lambda word: new.get(word[0], word[0]), value)

    options = {
        key: renamed(getattr(model, key))
        for key, option in model.options().items()
        if option.kind in ("formula", "column", "columns") and getattr(model, key)
    }
    labels = dict(zip(new.values(), LABELS, strict=False))
    data = data.rename(new).with_labels(labels, dict.fromkeys(labels, "kg"))
    return replace(model, **options).fit(data, w, **further)


def all_that_is_shown(fit):
    summary = fit.summary()
    texts = [*fit.in_words(), *summary.caveats, *sl.compare([fit]).to_markdown().splitlines()]
    for title, table in summary.tables.items():
        texts += [title, table.attrs.get("caption", ""), *map(str, table.index)]
        texts += [*map(str, table), *(c for c in table.to_numpy().ravel() if isinstance(c, str))]
    results = [fit, *(fit.shock(fit.data.regions[3], v, 0.1, 2) for v in fit.shockable[:2])]
    layers = [*fit.maps_of(fit.data.regions[3]).values(), *fit.heat_maps().values()]
    for result in results:
        layers += result.maps().values()
        for curve in (fit.curves() if result is fit else result.curves(bands=False)).values():
            texts += [curve.xlabel, curve.ylabel, curve.description]
            texts += [one.label for one in (curve, *curve.others)]
    texts += [shock.summary().title for shock in results[1:]]
    texts += [text for layer in layers for text in (layer.label, layer.description)]
    return texts + [node.label for diagram in fit.diagrams().values() for node in diagram.nodes]


@pytest.mark.slow
@pytest.mark.parametrize("name", sl.models.registry())
def test_every_model_shows_the_labels_whatever_the_columns_are_called(name):
    fit = fitted_as(name, UNIQUE)
    plain, worded = all_that_is_shown(fit), all_that_is_shown(fitted_as(name, WORDS))
    assert [text for text in plain if re.search(r"(?<!')\bq[a-f]\b", text)] == []
    assert [(a, b) for a, b in zip(plain, worded, strict=True) if a != b and "'q" not in a] == []
    assert any("& co (kg)" in text for text in plain)
    assert "<A>" not in fit._repr_html_() and repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    keys = [*fit.params.index, *fit.tables(), *fit.maps(), *fit.curves()]
    assert "Label" not in str([*keys, *(table.index.tolist() for table in fit.tables().values())])

    contents, reword = contents_of(fit), ReadersWords.about(fit)
    said = [*contents.findings, *contents.doubts, *contents.warnings]
    read = reword.each(said) + reword.each(contents.method, keep_first=False)
    read += [reword(picture.description) for picture in contents.figures.values()]
    assert not re.findall(r"[a-z_]+=\S+|\b(?:fit|data)\.\w+|[Cc]lick|slider", " ".join(read))
    assert len(contents.tables["Table: Regions"]()) >= 20


@pytest.mark.parametrize(
    ("term", "shown"),
    [
        ("x", "Net income (€)"),
        ("W.x", "W × Net income (€)"),
        ("np.log(x)", "log(Net income)"),
        ("I(x ** 2)", "(Net income)²"),
        ("I(log(x) ** 2)", "log(Net income)²"),
        ("I(x / a b)", "(Net income / Share)"),
        ("x:log(`a b`)", "Net income × log(Share)"),
        ("C(g)[T.x2]", "Group: x2"),
        ("g[T.east]", "Group: east"),
        ("D.x(-1)[x]", "D.Net income(-1)[Net income]"),
        ("x squared", "x squared"),
        ("x2", "x2"),
    ],
)
def test_terms_read_as_in_a_paper(term, shown):
    labels = Labels({"x": "Net income", "a b": "Share", "g": "Group"}, {"x": "€"}, ["x squared"])
    assert labels.term(term) == shown == labels.term(shown)


def test_an_axis_gets_a_unit_only_where_it_is_true():
    labels = Labels({"u": "Jobless"}, {"u": "%"})
    assert [labels.axis(text) for text in ("Fitted u", "Change in u", "Direct impact: u")] == [
        "Fitted Jobless (%)",
        "Change in Jobless (percentage points)",
        "Direct impact: Jobless",
    ]
    assert labels.axis("Change in log(u)") == "Change in log(Jobless)"
    assert labels.sentence("u rises, and u and log(u).") == (
        "Jobless (%) rises, and Jobless and log(Jobless)."
    )


def test_code_to_type_and_regions_keep_their_names():
    labels = Labels({"West": "Western"}, keep=["West Virginia"])
    text = "West is high in West Virginia. Write I(West ** 2), or durbin=['West']."
    assert labels.sentence(text) == "Western" + text.removeprefix("West")


def test_equal_labels_are_told_apart():
    labels = Labels(dict.fromkeys("abcd", "Jobs"), {"a": "%", "b": "persons"})
    assert [labels.of(name) for name in "abcd"] == [
        *("Jobs (%)", "Jobs (persons)", "Jobs (c)", "Jobs (d)")
    ]


def test_labels_follow_the_steps():
    data = sl.datasets.munnell().with_labels({"UNEMP": "Jobless"}, {"UNEMP": "%"})

    def label(data, name="new"):
        return data.variable_labels.of(name)

    assert label(data.at(1980).select(["OH"]).rename({"UNEMP": "new"})) == "Jobless (%)"
    assert label(data.compute("new", "log(UNEMP)")) == "log(Jobless)"
    assert label(data.compute("new", "diff(UNEMP)")) == "Change in Jobless (percentage points)"
    assert label(data.compute("new", "lag(UNEMP, 2)")) == "Jobless, 2 periods earlier (%)"
    assert label(data.compute("new", "log(UNEMP) + log(GSP)")) == "new"
    assert label(data.compute("UNEMP", "UNEMP / 100"), "UNEMP") == "UNEMP"
    assert label(data.assign(UNEMP=0), "UNEMP") == "UNEMP"
    assert label(data.with_labels(units={"UNEMP": ""}), "UNEMP") == "Jobless"
    rest = data.select(columns=["GSP"])
    assert label(rest.join(data.select(columns=["UNEMP"])), "UNEMP") == "Jobless (%)"
    assert label(rest.join(sl.datasets.munnell().select(columns=["UNEMP"])), "UNEMP") == "UNEMP"
    assert sl.report.plot_map(data, "UNEMP").axes[0].get_title() == "Jobless (%), 1986"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [([{"inc": "I"}], "Did you mean 'INC'"), ([["INC"]], "mapping"), ([{"INC": 3}], "text")],
)
def test_bad_labels_are_refused(arguments, words):
    with pytest.raises(sl.InputError, match=words):
        sl.datasets.columbus().with_labels(*arguments)


def test_files_bring_their_labels_and_units(tmp_path):
    frame = pd.DataFrame({"id": ["a", "b"], "u": [5.5, 7.25], "n": [1.5, 2.5]})
    frame.to_stata(tmp_path / "t.dta", write_index=False, variable_labels={"u": "Jobless"})
    pyreadstat.write_sav(frame, str(tmp_path / "t.sav"), column_labels={"u": "Jobless"})
    for name in ("t.dta", "t.sav"):
        assert sl.read(tmp_path / name).about.labels == {"u": "Jobless"}
    rows = "id;Jobless;Pay;Women\n;in %;1000 EUR;young\n01;5.5;31.5;2.5\n02;7.5;29.5;3.5\n"
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    data = sl.read(tmp_path / "t.csv")
    shown = [data.variable_labels.of(name) for name in data.columns]
    assert shown == ["Jobless (%)", "Pay (1000 EUR)", "Women young"]


def test_a_later_label_reaches_what_was_computed_from_its_variable():
    data = sl.datasets.munnell().compute("a", "log(GSP)").compute("b", "diff(a)")
    data = data.compute("own", "lag(GSP)").with_labels({"own": "Last year"})
    late = data.with_labels({"GSP": "Output"}, {"GSP": "dollars"})
    shown = [late.variable_labels.of(name) for name in ("a", "b", "own")]
    assert shown[::2] == ["log(Output)", "Last year (dollars)"]
    assert shown[1] == "Change in log(Output)"
    assert late.with_labels({"GSP": "Product"}).variable_labels.of("a") == "log(Product)"
    assert late.with_labels({"GSP": ""}, {"GSP": ""}).variable_labels.of("a") == "a"
    replaced = data.compute("GSP", "GSP / EMP").with_labels({"GSP": "Output per job"})
    assert replaced.variable_labels.of("a") == "a"


@pytest.fixture(scope="module")
def curved():
    labels = {"CRIME": "Burglaries", "INC": "Income, net", "HOVAL": "House value"}
    data = sl.datasets.columbus().with_labels(labels, {"HOVAL": "$1,000"})
    return sl.OLS("CRIME ~ log(INC) + HOVAL + I(HOVAL**2)").fit(data)


def test_restrictions_are_shown_with_labels_and_may_be_written_with_them(curved):
    test = curved.wald("HOVAL = 0, I(HOVAL**2) = 0, log(INC) = -20")
    assert list(test.table.index)[:2] == ["HOVAL", "I(HOVAL ** 2)"]
    assert not re.search("HOVAL|INC", repr(test) + test._repr_html_())
    for value in ("House value", "House value ($1,000)"):
        same = curved.wald(f"{value} = 0, (House value)² = 0, log(Income, net) = -20")
        assert same.statistic == test.statistic


def test_a_name_comes_before_the_same_word_as_a_label():
    data = sl.datasets.columbus().with_labels({"INC": "HOVAL", "HOVAL": "Value"})
    fit = sl.OLS("CRIME ~ INC + HOVAL").fit(data)
    assert fit.combine("HOVAL")["estimate"].item() == pytest.approx(fit.params["HOVAL"])


def test_a_check_of_intervals_has_the_labels(curved):
    check = sl.check_intervals(curved, runs=40)
    contents = contents_of(check)
    ticks = [tick.get_text() for tick in check.plot().axes[0].get_yticklabels()]
    rows = contents.tables["Table: Results"]().index
    said = " ".join([contents.title, *check.in_words(), *ticks, *rows])
    assert "House value" in said and not re.search("HOVAL|INC", said)
    assert "HOVAL" in check.table.index


def test_a_bootstrapped_fit_is_reported_with_labels_and_with_its_draws(curved):
    contents = contents_of(curved.bootstrap(runs=39))
    assert "House value ($1,000)" in contents.tables["Table: Bootstrap"]().index
    assert contents.code.startswith("sl.OLS(") and "bootstrapped with runs=39" in contents.code
