import numpy as np
from latent_study import on_the_grid, spillover_on_columbus

RUNS = 250
CHANCE = 3 * np.sqrt(0.95 * 0.05 / RUNS)  # three standard errors of a rate


def test_the_exact_intervals_cover():
    table, warned = on_the_grid("exact", RUNS)
    assert (table["coverage"] - 0.95).abs().max() < CHANCE
    assert abs(table.loc["rho", "mean"] - 0.5) < 0.03 and warned < 0.02


def test_the_papers_criterion_is_as_biased_as_its_note_says():
    table, _ = on_the_grid("paper", 60)
    assert table.loc["rho", "mean"] < 0.45 and table.loc["rho", "coverage"] < 0.85


def test_the_latent_spillover_is_as_biased_as_its_note_says():
    table, _ = spillover_on_columbus(0.0, 60)
    assert table.loc["spillover", "mean"] < -0.05
