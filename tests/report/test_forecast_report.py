"""The forecast report states what the fit's own methods give."""

import html
import re
import zipfile

import pytest

import spatemp_lab as sl

DATA = sl.datasets.munnell().with_labels({"UNEMP": "Jobless <rate>"}, {"UNEMP": "%"})
W = sl.weights.queen(DATA)


def words(path):
    page = re.sub(r"<img[^>]*>|<style>.*?</style>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).replace("−", "-").split())


@pytest.mark.slow
def test_its_sentences_and_tables_are_true(tmp_path):
    options = sl.GlobalVAR.start_values(DATA, "") | {"horizon": 2, "weighted_by": "EMP"}
    fit = sl.GlobalVAR(**options).fit(DATA, W)
    path = sl.report.save_forecast_report(fit, tmp_path / "outlook.html", by="division")
    text, last = words(path), DATA.at(1986)

    nation = fit.forecast_totals()["UNEMP"].iloc[-1]
    before = (last["UNEMP"] * last["EMP"]).sum() / last["EMP"].sum()
    assert "Jobless <rate> (%) is forecast to go from " in text
    assert (
        "from {:.2f} in 1986 to {:.2f} in 1988. It should lie between {:.2f} and {:.2f}".format(
            before, *nation
        )
        in text
    )
    for group, row in fit.forecast_totals(by="division")["UNEMP"].xs(1988, level=1).iterrows():
        assert re.search(rf"{group} \S+ {row['forecast']:.2f} \S+ {row['lower']:.2f}", text)
    changes = fit.forecast()["UNEMP"].xs(1988, level=1) - last["UNEMP"]
    assert f"{changes.min():+.2f} percentage points in {DATA.labels[changes.idxmin()]}" in text
    errors = fit.evaluate(horizons=2).accuracy()["mae"].droplevel([1, 2])
    rank = "better than" if errors["GVAR"] < errors["no change"] else "worse than"
    assert f"did {rank} assuming no change" in text
    assert f"by {errors['GVAR']:.2f} percentage points on average" in text
    assert f"against {errors['no change']:.2f}." in text
    assert path.read_text("utf-8").count("<img") == 5
    assert not re.search(r"\w=|\bnan\b|mapfe|GVAR", text.partition(" Code ")[0])
    with pytest.raises(sl.InputError, match="overwrite"):
        sl.report.save_forecast_report(fit, path)


def test_it_needs_neither_a_map_nor_a_record_and_keeps_the_warning(tmp_path):
    short = sl.RegionData(DATA.select(periods=slice(1978, None)).frame, "region", "time")
    fit = sl.GlobalVAR(["GSP"], totals="sum").fit(short, W)
    with zipfile.ZipFile(sl.report.save_forecast_report(fit, tmp_path / "o.docx")) as file:
        text = file.read("word/document.xml").decode()
    assert "The system is unstable" in text and "too short to try" in text and "their sum" in text


def test_an_error_in_units_is_not_called_a_percentage(tmp_path):
    data = sl.RegionData(DATA.frame, "region", "time")
    data = data.assign(balance=data["EMP"] - data["EMP"].min() - 1)  # below zero only at first
    fit = sl.GlobalVAR(["balance"], horizon=1).fit(data, W)
    text = words(sl.report.save_forecast_report(fit, tmp_path / "o.html"))
    error = fit.evaluate(horizons=1).accuracy()["mae"]["GVAR"].item()
    assert f"missed a region's value by {error:.0f} on average" in text


def test_another_model_is_refused(tmp_path):
    with pytest.raises(sl.InputError, match="needs the fit of a Global VAR"):
        sl.report.save_forecast_report(sl.OLS("UNEMP ~ EMP").fit(DATA), tmp_path / "o.html")


@pytest.mark.slow
def test_it_says_why_a_group_of_one_region_has_another_range(tmp_path):
    data = DATA.compute("Ohio", "region == 'OH'")
    fit = sl.GlobalVAR(["UNEMP"], horizon=1, bands="calibrated").fit(data, W)
    alone = fit.forecast_totals(by="Ohio")["UNEMP"].loc["1"].iloc[0]
    own = fit.forecast_intervals()["UNEMP"].loc["OH"].iloc[0]
    assert alone["forecast"] == pytest.approx(own["forecast"])
    assert alone["upper"] != pytest.approx(own["upper"])
    text = words(sl.report.save_forecast_report(fit, tmp_path / "outlook.html", by="Ohio"))
    assert "a group of one region need not have that region's range" in text
    assert "sl.GlobalVAR(" in text
