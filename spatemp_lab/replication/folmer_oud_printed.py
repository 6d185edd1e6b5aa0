"""The numbers of Folmer and Oud (2006) as printed, under our names for them."""

_ANSELIN = ("INC", "HOVAL", "Intercept", "sigma2", "loglik")
_SEM = (*_ANSELIN, "Jacobian", "χ²", "df")


def _column(spatial: str, names: tuple[str, ...], numbers: str) -> dict[str, str]:
    return dict(zip((spatial, *names), numbers.split(), strict=True))


# The lag model, then the error model.
TABLE1 = {
    "Anselin": (
        _column("rho", _ANSELIN, "0.431 -1.032 -0.266 45.079 95.495 -165.408"),
        _column("lambda", _ANSELIN, "0.562 -0.941 -0.302 59.893 95.575 -166.398"),
    ),
    "SEM-Mx": (
        _column("rho", _SEM, "0.4314 -1.0307 -0.2660 45.0568 95.5037 -165.4127 2.2871 3.0358 0"),
        _column("lambda", _SEM, "0.5622 -0.9403 -0.3022 59.8791 95.5683 -166.4006 4.1899 8.0796 2"),
    ),
}

# Our copy of Table 2 does not show the moments of the lagged variable and of crime, but for one.
TABLE2 = {
    "rho": "0.170",
    "CRIME": "-0.288",
    "Intercept": "19.9",
    "variance[SES]": "5.043",
    "covariance[W.SES with CRIME]": "-39.54",
    "loading[HOVAL]": "1.85",
    "intercept[HOVAL]": "19.7",
    "variance[INC]": "10.58",
    "variance[HOVAL]": "216.3",
    "variance[W.INC]": "0.86",
    "variance[W.HOVAL]": "62.8",
    "χ²": "9.277",
    "χ² before the Jacobian": "8.639",
    "Jacobian": "0.638",
    "df": "5",
    "p": "0.099",
    "χ² difference: rho": "1.528",
    "df: rho": "1",
    "p: rho": "0.216",
    "χ² difference: CRIME": "27.588",
    "df: CRIME": "1",
    "p: CRIME, below": "<0.00001",
    "reliability[INC]": "0.667",
    "reliability[HOVAL]": "0.352",
    "uncorrected variance[INC]": "10.55",
    "uncorrected variance[HOVAL]": "214.5",
}

TABLE3 = {
    "spillover": "0.073",
    "INC": "-1.489",
    "HOVAL": "-0.279",
    "Intercept": "64.372",
    "feedback": "0.548",
    "intercept[spillover]": "20.420",
    "variance[CRIME]": "112.4",
    "variance[spillover]": "166.4",
    "t: spillover": "0.745",
    "t: INC": "-4.393",
    "t: HOVAL": "-2.798",
    "t: Intercept": "6.483",
    "t: feedback": "3.622",
    "t: intercept[spillover]": "3.625",
    "std. error: variance[CRIME]": "30.2",
    "std. error: variance[spillover]": "34.2",
    "mean[INC]": "14.377",
    "mean[HOVAL]": "38.436",
    "variance[INC]": "31.9",
    "covariance[INC with HOVAL]": "51.6",
    "variance[HOVAL]": "334.0",
    "t: mean[INC]": "17.643",
    "t: mean[HOVAL]": "14.571",
    "t: variance[INC]": "4.9",
    "t: covariance[INC with HOVAL]": "3.1",
    "t: variance[HOVAL]": "4.9",
    "loading[neighbour 2]": "0.863",
    "loading[neighbour 3]": "0.871",
    "t: loading[neighbour 2]": "18.8",
    "t: loading[neighbour 3]": "18.2",
    "variance[neighbour 2]": "185.4",
    "variance[neighbour 3]": "202.9",
    "R²: neighbour 2": "0.881",
    "R²: neighbour 3": "0.873",
    "regions with two neighbours": "7",
    "χ²": "27.8",
    "df": "10",
    "p": "0.004",
    "χ²/df, below": "<3",
    "CFI": "0.977",
}
