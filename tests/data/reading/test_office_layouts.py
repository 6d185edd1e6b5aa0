"""Random tables in random office layouts come back with their values, or lead to a question."""

import csv
import io
import random
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spatemp_lab as sl

PLACES = [
    *("Ash", "Köln", "Saint-Rémy", "Elm, Upper", "North Fir", "Dune"),
    *("O'Hare", "Gießen", "Oak Hill", "Åby", "Mar", "Nord"),
]
VARIABLES = ["rate", "Jobs", "wage (€)", "x", "Anteil in %", "GDP per head", "y"]
IDS = [
    lambda i: f"{1001 + 7 * i:05d}",
    lambda i: f"DE{11 + i}",
    lambda i: str(101 + 3 * i),
    lambda i: f"{'ABCDEFGHIJKL'[i]}T",
    lambda i: PLACES[i],
]
MONTHS = pd.period_range("2019-11", periods=4, freq="M")
QUARTERS = pd.period_range("2019Q3", periods=4, freq="Q")
PERIODS = [
    *(
        {year: form.format(year) for year in range(2018, 2022)}
        for form in ("{}", "{}", "{}", "31.12.{}", "{}年")
    ),
    *({p: p.strftime(form) for p in MONTHS} for form in ("%Y-%m", "%YM%m", "%b %Y", "%b-%y")),
    *({p: p.strftime(form) for p in QUARTERS} for form in ("%YQ%q", "Q%q %Y", "%Y-Q%q")),
    {pd.Period(f"{y}Q{2 * h - 1}"): f"{y}-S{h}" for y in (2019, 2020) for h in (1, 2)},
    {p: f"2021-W{p.week:02d}" for p in pd.period_range("2021-02-01", periods=4, freq="W")},
]
TITLES = [
    ["Table 3: Labour market, by district"],
    ["Edition:", "12.03.2024"],
    ["Rates 2018-2021"],
    ["Unit", "per cent"],
    [],
]
FOOTNOTES = [
    ["Source: the office", " 2022"],
    ["1) Provisional."],
    ["© The office 2024"],
    ["Last update:", "03.04.2024"],
    ["Special values"],
    [":", "not available"],
    [],
]


@dataclass
class Case:
    rows: list
    values: dict  # for each variable, by region or by region and period
    separator: str


def make(rng, as_text):
    """A table as rows of cells. A workbook stores its numbers as such."""
    separator, decimal, thousands = rng.choice(
        [
            (",", ".", ""),
            (",", ".", ","),
            (";", ",", "."),
            (";", ",", ""),
            ("\t", ".", ""),
            (";", ",", " "),
        ]
    )
    size, name_of = rng.randint(3, 12), rng.choice(IDS)
    regions = rng.sample(range(12), size)
    shape = rng.choice(["cross-section", "long", "wide", "wide in two lines"])
    periods = dict(list(rng.choice(PERIODS).items())[: rng.randint(2, 4)])
    variables = rng.sample(VARIABLES, rng.randint(1, 3))
    gap, flag = (
        rng.choice(["", ".", ":", "x", "n/a", "-", "<5", "..."]),
        rng.choice(["", "", " p", "*"]),
    )
    keys = [(r, p) for r in regions for p in ([None] if shape == "cross-section" else periods)]
    values, cells = {}, {}
    for variable in variables:
        scale, digits = rng.choice([(10, 1), (100, 2), (10, 3), (3000, 0), (1e6, 0), (1e4, 1)])
        values[variable] = {}
        for n, (r, p) in enumerate(rng.sample(keys, len(keys))):
            x = (
                np.nan
                if n > 1 and rng.random() < 0.15
                else round(rng.uniform(-0.1, 1) * scale, digits)
            )
            text = f"{x:,.{digits}f}".translate({ord(","): thousands, ord("."): decimal})
            text += flag if rng.random() < 0.2 else ""
            values[variable][name_of(r) if p is None else (name_of(r), p)] = x
            cells[variable, r, p] = gap if np.isnan(x) else text if as_text else x

    named = name_of(0) != PLACES[0] and rng.random() < 0.5
    head = [rng.choice(["id", "Code", "Region", "geo", "Kennziffer", "area"]), "Name"][: 1 + named]
    stub = {r: [name_of(r), PLACES[r]][: 1 + named] for r in regions}
    if shape == "cross-section":
        header = [[*head, *variables]]
        body = [[*stub[r], *(cells[v, r, None] for v in variables)] for r in regions]
    elif shape == "long":
        header = [[*head, rng.choice(["time", "Period", "date"]), *variables]]
        body = [[*stub[r], periods[p], *(cells[v, r, p] for v in variables)] for r, p in keys]
    else:
        order = list(periods)[:: rng.choice([1, -1])]
        columns = [(v, p) for v in variables for p in order]
        body = [[*stub[r], *(cells[v, r, p] for v, p in columns)] for r in regions]
        if shape == "wide":
            form = rng.choice(["{0} {1}", "{0}_{1}", "{1} {0}", "{0} ({1})"])
            header = [[*head, *(form.format(v, periods[p]) for v, p in columns)]]
        else:
            spans = rng.random() < 0.5
            above = ["" if spans and p != order[0] else v for v, p in columns]
            lines = [above, [periods[p] for _, p in columns]][
                :: 1 if spans else rng.choice([1, -1])
            ]
            stubs = [head, [""] * len(head)][:: rng.choice([1, -1])]
            header = [[*left, *right] for left, right in zip(stubs, lines, strict=True)]
    titles, footnotes = (
        rng.sample(TITLES, rng.randint(0, 2)),
        rng.sample(FOOTNOTES, rng.randint(0, 3)),
    )
    rows = [
        *titles,
        *([[]] if titles else []),
        *header,
        *body,
        *([[]] if footnotes else []),
        *footnotes,
    ]
    if rng.random() < 0.5:
        rows = [row + [""] * (len(body[0]) - len(row)) for row in rows]
    return Case(rows, values, separator)


def write(case, rng, file):
    if file.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in case.rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(file)
        return
    text = io.StringIO()
    quoting, ends = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=case.separator, quoting=quoting, lineterminator=ends).writerows(
        case.rows
    )
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-8" if "年" in text.getvalue() else "cp1252"]
    file.write_bytes(text.getvalue().encode(rng.choice(encodings)))


def is_read(seed, folder):
    """True if the values came back, False for a question. Anything else fails."""
    rng = random.Random(seed)
    file = folder / ("t.xlsx" if rng.random() < 0.2 else "t.csv")
    case = make(rng, as_text=file.suffix == ".csv")
    write(case, rng, file)
    try:
        data = sl.read(file)
    except sl.InputError as question:
        assert question.remedies, f"seed {seed}: {question}"
        return False
    assert len(data.numeric_columns) == len(case.values), f"seed {seed}: {data}"
    for column, (variable, expected) in zip(data.numeric_columns, case.values.items(), strict=True):
        assert column.startswith(variable) or (column, len(case.values)) == ("value", 1), (
            f"seed {seed}: {data}"
        )
        assert data[column].to_dict() == pytest.approx(expected, nan_ok=True), (
            f"seed {seed}: {data}"
        )
    return True


def test_the_same_values_or_a_question(tmp_path):
    read = [is_read(seed, tmp_path) for seed in range(200)]
    assert np.mean(read) > 0.9  # a reader that always asked would not pass
