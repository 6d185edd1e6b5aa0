"""A concern's button, and instruments by clicking, on columns with long names."""

OUTCOME = "Burglaries and vehicle thefts per 1,000 households"
VALUE, DISTANCE = "Value of a house [in $1,000]", "Distance to the central business district"


def test_from_a_concern_to_robust_errors_and_instruments(screen, tab):
    names = {"CRIME": OUTCOME, "HOVAL": VALUE, "DISCBD": DISTANCE}
    tab.show(f"import spatemp_lab as sl\nLab(sl.datasets.columbus().rename({names!r}))")
    screen.choose_model("Spatial lag")
    assert not screen.control("Formula").evaluate("box => box.spellcheck")
    screen.click("Fit")
    screen.tab("Tables")
    screen.sees("variance changes with the regressors")
    screen.picture("concern")
    screen.click("Use robust standard errors")
    screen.sees("robust to unequal variances")

    screen.control("Instrument a regressor").check()
    screen.idle()
    screen.tick("Endogenous", VALUE)
    screen.tick("Instruments", DISTANCE)
    screen.click("Fit")
    screen.picture("instruments")
    screen.click("Use two-stage least squares")
    screen.sees(f"instruments {VALUE} with {DISTANCE}")
    screen.picture("instrumented")
    assert not screen.flaws()
