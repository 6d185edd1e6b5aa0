"""Small files as a statistical office would hand them out."""

import numpy as np
import pandas as pd

from samples import grid_frame

YEARS = range(2015, 2021)


def write_office_files(folder, seed=0):
    """A yearly table with a long name, a second one with a hole, a monthly one, and a map."""
    random, regions = np.random.default_rng(seed), grid_frame()[["id", "geometry"]].set_crs(4326)
    regions.to_file(folder / "map.geojson")

    def panel(periods, **ranges):
        index = pd.MultiIndex.from_product([regions["id"], periods], names=["id", "time"])
        values = {name: random.uniform(*ends, len(index)).round(2) for name, ends in ranges.items()}
        return pd.DataFrame(values, index)

    jobs = panel(YEARS, **{"Arbeitslose in %": (3, 12), "Löhne": (20, 40)})
    jobs["state"] = [f"S{(int(region) - 1) // 5}" for region, _ in jobs.index]
    jobs.to_csv(folder / "jobs.csv")
    people = panel(YEARS, people=(900, 5000), age=(38, 48))
    people.loc[("07", 2017), "age"] = np.nan
    people.to_csv(folder / "people.csv", sep=";", decimal=",")
    months = pd.period_range("2018-01", "2019-12", freq="M")
    panel(months, vacancies=(10, 90)).to_csv(folder / "monthly.csv")
