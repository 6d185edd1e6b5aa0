"""The papers' main models. Every printed number comes from the paper's own module."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import Any

from spatemp_lab import datasets
from spatemp_lab.models import (
    SARAR,
    ContinuousTime,
    EigenFilter,
    LatentSpatial,
    LatentSpillover,
    Persistence,
    PSplineSAR,
    SpatialError,
    SpatialLag,
)
from spatemp_lab.replication import (
    folmer_oud_printed,
    minguez_durban_basile,
    minguez_printed,
    oud_folmer_patuelli_nijkamp,
    patuelli_griffith,
    schanne_forecasts,
    schanne_herding,
    schanne_persistence,
)
from spatemp_lab.replication.published_models import measures
from spatemp_lab.replication.published_models.comparison import Finding, PublishedModel

_NOT_PUBLIC = "The paper's data are not public."
_NEED_NOT_AGREE = "The numbers need not agree; only the findings can carry over."
_SIMULATION = (
    "They were drawn from the published estimates, on an invented map. That tests the method, and "
    "says nothing about the real data."
)


@cache
def published_models() -> dict[str, PublishedModel]:
    """The models by name, in the order of the lessons. Listing them needs no download."""
    papers = (_folmer_oud, _oud, _patuelli, _persistence, _minguez, _forecasts, _herding)
    return {name: model for paper in papers for name, model in paper().items()}


def _only(printed: Any, *names: str) -> dict[str, str]:
    return {name: printed[name] for name in names}


def _folmer_oud() -> dict[str, PublishedModel]:
    of_paper = partial(
        PublishedModel,
        "Folmer and Oud (2006)",
        lesson=4,
        basis="same data",
        data_note="These are the paper's 49 neighbourhoods of Columbus, with Anselin's contiguity.",
        measures=(measures.coefficients,),
    )
    formula, slopes = "CRIME ~ INC + HOVAL", ("INC", "HOVAL", "Intercept")
    lag, error = folmer_oud_printed.TABLE1["Anselin"]
    income = Finding("Richer neighbourhoods have less crime.", "INC", below=0)
    return {
        "folmer-oud-lag": of_paper(
            "Spatial lag model (Table 1)",
            model=SpatialLag(formula),
            printed=_only(lag, "rho", *slopes, "sigma2"),
            findings=(Finding("Crime rises with crime next door.", "rho", above=0), income),
            alike=(SARAR, SpatialError),
        ),
        "folmer-oud-error": of_paper(
            "Spatial error model (Table 1)",
            model=SpatialError(formula),
            printed=_only(error, "lambda", *slopes, "sigma2"),
            findings=(Finding("Neighbours share what the model omits.", "lambda", above=0), income),
            alike=(SARAR, SpatialLag),
        ),
        "folmer-oud-latent-lag": of_paper(
            "Lag of a latent variable (Table 2)",
            model=LatentSpatial("SES ~ CRIME", indicators=["INC", "HOVAL"], method="paper"),
            printed=_only(
                folmer_oud_printed.TABLE2, "rho", "CRIME", "loading[HOVAL]", "variance[SES]"
            ),
            findings=(
                Finding("Crime lowers a neighbourhood's status.", "CRIME", below=0),
                Finding("The neighbours' status has no significant effect.", "rho", covers=0),
            ),
            remark="We infer that the authors' copy of the data differed in one income, and that "
            "the coefficient of CRIME is misprinted.",
        ),
        "folmer-oud-latent-spillover": of_paper(
            "Latent spill-over (Table 3)",
            model=LatentSpillover(formula, neighbours=3),
            printed=_only(folmer_oud_printed.TABLE3, "spillover", *slopes, "feedback", "CFI"),
            findings=(
                Finding("The spill-over into crime is not significant.", "spillover", covers=0),
                Finding("Crime has an effect on the spill-over.", "feedback", above=0),
                income,
                Finding("The model fits reasonably well.", "CFI", above=0.95),
            ),
            remark="We infer that the authors' copy of the data differed in one income, and that "
            "they ranked some regions' neighbours differently.",
        ),
    }


def _oud() -> dict[str, PublishedModel]:
    of_paper = partial(PublishedModel, "Oud, Folmer, Patuelli and Nijkamp (2011)", lesson=5)
    cross = "unemployment on population"
    drift = ("unemployment", "population on unemployment", cross, "population")

    def findings(own: str, name: str) -> tuple[Finding, ...]:
        return (
            Finding("Districts move with their neighbours.", "rho", above=0),
            Finding("Shocks to unemployment fade.", own, below=0),
            Finding("Rising unemployment drives people away.", name.format(cross), below=0),
            Finding("Population does not move unemployment.", name.format(drift[1]), covers=0),
        )

    models = {}
    for number, title in enumerate(("Model I", "Model II, with measurement error"), 1):
        model, estimates = datasets.labour_market_model(measurement_error=number == 2)
        names = ["rho", *(f"drift[{name}]" for name in drift)]
        names += [name for name in estimates.index if name.startswith("error_variance")]
        models[f"oud-model-{number}"] = of_paper(
            f"{title} (Table 1)",
            model=model,
            basis="simulated",
            data_note=f"{_NOT_PUBLIC} Ours are simulated. {_SIMULATION}",
            printed={name: f"{estimates[name]:.3f}" for name in names},
            measures=(measures.coefficients,),
            findings=findings("drift[unemployment]", "drift[{}]"),
            remark="The fit uses the exact likelihood, and not the paper's approximation of it."
            if number == 2
            else "",
        )
    effects = oud_folmer_patuelli_nijkamp.published("I").effects()["estimate"]
    models["oud-german-districts"] = of_paper(
        "Model I on public data (Table 2)",
        model=ContinuousTime(["unemployment", "population"], ["wage_growth"], ["population"]),
        basis="analogue",
        data_note=f"{_NOT_PUBLIC} Ours are today's 400 German districts from 2001 to 2004, with "
        f"the residents of working age for the population. {_NEED_NOT_AGREE}",
        printed=_only(models["oud-model-1"].printed, "rho")
        | {f"standardised: {name}": f"{value:.3f}" for name, value in effects.items()},
        measures=(measures.coefficients, measures.standardised_drift),
        findings=findings("standardised: unemployment on unemployment", "standardised: {}"),
    )
    return models


def _patuelli() -> dict[str, PublishedModel]:
    def model(title: str, weights: str, *findings: Finding, **more: str) -> PublishedModel:
        row = patuelli_griffith.NAMES.index(weights)
        common, *explained = patuelli_griffith.TABLE2[row].split()
        return PublishedModel(
            "Patuelli, Griffith, Tiefelsdorf and Nijkamp (2006)",
            title,
            6,
            EigenFilter("unemployed ~ 1", family="binomial", trials="working_age"),
            "analogue",
            f"{_NOT_PUBLIC} Ours are today's 400 German districts from 1998 to 2002, for its 439 "
            f"from 1996. {_NEED_NOT_AGREE}",
            {
                "candidate patterns": patuelli_griffith.TABLE1[row].split()[0],
                measures.COMMON: common,
                "adjusted R², 1998": explained[0],
                "adjusted R², 2002": explained[-1],
                **more,
            },
            (measures.filters_by_year,),
            (lasting, *findings),
        )

    lasting = Finding("Some map patterns last over time.", measures.COMMON, above=0)
    return {
        "patuelli-contiguity": model(
            "Filter from shared borders (Tables 1, 2 and 4)",
            "rook, C",
            Finding("The filter explains 60% or more in every year.", measures.LOWEST_R2, 0.6),
            Finding("It removes most of the autocorrelation.", measures.MORAN_LEFT, below=0.5),
            **{
                f"{name}, 2002": patuelli_griffith.TABLE4[name].split()[-1]
                for name in ("Moran's I before", "Moran's I after")
            },
        ),
        "patuelli-commuting": model(
            "Filter from commuting flows (Tables 1 and 2)",
            "commuting",
            Finding("This filter explains less than 60%.", measures.HIGHEST_R2, below=0.6),
        ),
    }


def _persistence() -> dict[str, PublishedModel]:
    def model(title: str, dynamics: Any, *findings: Finding, **options: Any) -> PublishedModel:
        _, rows, fixed_levels, *_ = schanne_persistence.RESULTS[dynamics]
        printed = dict(zip(rows, fixed_levels.split(), strict=True))
        return PublishedModel(
            "Schanne (2015), chapter 4",
            title,
            7,
            Persistence("unemployment_rate", dynamics=dynamics, **options),
            "analogue",
            f"{_NOT_PUBLIC} Ours are 400 German districts over as many quarters, 2011 to 2019, "
            f"with four types of settlement for its nine. {_NEED_NOT_AGREE}",
            {label: printed[row] for row, label in measures.PERSISTENCE.items() if row in printed},
            (measures.persistence,),
            (
                Finding(
                    "Shocks last long, but fade on average.",
                    measures.PERSISTENCE["mean_alpha"],
                    0.76,
                    1,
                ),
                *findings,
            ),
        )

    return {
        "schanne-persistence-common": model("One persistence for all (Table 4.2)", "common"),
        "schanne-persistence-filter": model(
            "Persistence from map patterns (Table 4.3)",
            "filter",
            Finding("Persistence differs over the map.", measures.BIC_GAIN, above=0),
        ),
        "schanne-persistence-regimes": model(
            "Persistence by type of district (Table 4.4)",
            "regimes",
            Finding("The types of district differ.", measures.REGIMES_P, below=0.05),
            regimes="settlement",
        ),
    }


def _minguez() -> dict[str, PublishedModel]:
    spills = Finding("Unemployment spills over between provinces.", "rho", above=0)
    absorbed = Finding("No common shocks are left in the residuals.", measures.CD, -1.96, 1.96)
    absent = Finding("The spill-over is not significant.", "rho", covers=0)
    reordered = "We infer that the authors computed CD from residuals in another order."
    demeaned = f"{reordered} They also seem to have demeaned the outcome before they lagged it."
    stacked = (
        "We infer that the authors stacked the spatial lag by year and the data by province, so "
        "that their rho does not measure a spill-over."
    )
    rows = {
        3: ("province effects", spills, reordered),
        4: ("two-way effects", spills, demeaned),
        6: ("common factors", absent, reordered),
        8: ("smooth trend", spills, stacked),
        10: ("smooth trend and covariates", spills, stacked),
    }
    covariates, models = minguez_printed.COVARIATES, {}
    for number, (title, finding, remark) in rows.items():
        cells = minguez_printed.TABLE5[number].split()
        diagnostics = dict(zip(minguez_printed.DIAGNOSTICS, cells, strict=True))
        printed = {"rho": diagnostics["rho"], measures.CD: diagnostics["CD"]}
        if number == 10:  # the scoreboard's has the ranges of the data, which need the download
            smooth = " + ".join(f"s({name})" for name in covariates)
            model = replace(minguez_durban_basile.model(8), formula=f"unrate ~ {smooth}")
        else:
            model = minguez_durban_basile.model(number)
            slopes = minguez_printed.TABLE6[number].split()[::2]
            printed |= dict(zip(covariates, slopes, strict=True))
        models[f"minguez-model-{number}"] = PublishedModel(
            "Mínguez, Durbán and Basile (2016)",
            f"Model {number}: {title} ({'Table 5' if number == 10 else 'Tables 5 and 6'})",
            8,
            model,
            "same data",
            "These are the paper's 103 Italian provinces from 1996 to 2014, with its weights.",
            printed,
            (measures.coefficients, measures.residual_dependence),
            (finding, absorbed),
            (SpatialLag, SARAR, PSplineSAR),
            remark,
        )
    return models


def _forecasts() -> dict[str, PublishedModel]:
    printed = {
        measures.forecast_error(model, horizon): cell
        for model, by_indicator in schanne_forecasts.ERRORS.items()
        for horizon, cell in zip(measures.HORIZONS, by_indicator["none"].split(), strict=False)
    }
    rivals = {"VAR": "a VAR in levels", "DVAR": "each region's own VAR in differences"}
    return {
        "schanne-forecasts": PublishedModel(
            "Schanne (2015), chapter 5",
            "Global VAR against each region alone (Tables 5.6 to 5.8)",
            9,
            schanne_forecasts.GVAR,
            "analogue",
            "The chapter's ten German regions are not among our data. Ours are 48 US states over "
            f"the same months. {_NEED_NOT_AGREE}",
            printed,
            (measures.forecast_errors,),
            tuple(
                Finding(
                    f"The GVAR beats {words} by 1% or more.",
                    measures.error_ratio(rival),
                    below=0.99,
                )
                for rival, words in rivals.items()
            ),
            remark="Each error is the mean absolute error in the number of the unemployed, as a "
            "share of that number, over the last 66 origins or as many as the sample allows.",
        )
    }


def _herding() -> dict[str, PublishedModel]:
    column = schanne_herding.COLUMNS["6.3"]["both"]
    printed = {name: cell for name, cell in column.estimates.items() if name != "rmse"}
    of_chapter = partial(
        PublishedModel,
        "Schanne (2015), chapter 6",
        lesson=10,
        measures=(measures.coefficients,),
        findings=(
            Finding("Expectations follow those of peers.", "eta", above=0),
            Finding("Expectations are slow to change.", "phi", above=0),
        ),
    )
    secret = "The chapter's survey is confidential."
    return {
        "schanne-herding": of_chapter(
            "Herding among agencies (Table 6.3)",
            model=column.model,
            basis="simulated",
            data_note=f"{secret} Our answers are simulated. {_SIMULATION}",
            printed=_only(printed, "eta") | printed,
        ),
        "schanne-herding-consumers": of_chapter(
            "The same model for EU consumers (Table 6.3)",
            model=replace(column.model, formula="unemployment ~ past_economy + past_prices"),
            basis="analogue",
            data_note=f"{secret} Ours is that of consumers in 27 countries, whose peers are the "
            f"four nearest. {_NEED_NOT_AGREE}",
            printed=_only(printed, "eta", "phi"),
        ),
    }
