"""Results by region, as a table and as files."""

from __future__ import annotations

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from spatemp_lab import saving
from spatemp_lab.data import RegionData
from spatemp_lab.data.text_type import TEXT
from spatemp_lab.report import spreadsheets
from spatemp_lab.report.readers_words import ReadersWords, warnings_for_readers
from spatemp_lab.report.scenario import Scenario
from spatemp_lab.results import Fit, Shock
from spatemp_lab.results.estimates import require_fit
from spatemp_lab.results.steps import SteppedLayer
from spatemp_lab.text import free_name

Mapped = Fit | Shock | Scenario
REGION_FORMATS = (".xlsx", ".csv", ".gpkg")


def by_region(fit: Mapped) -> pd.DataFrame:
    """All of ``fit.maps()`` in one table: a row per region, or per region and period.

    The regions' names, where they are known, and the observed outcome come first. A layer without
    periods is repeated in each, and one with steps has a column for each step. A shock or a
    `Scenario` serves in place of a fit.

    >>> import spatemp_lab as sl
    >>> by_region(sl.OLS("SIDR74 ~ NWR74").fit(sl.datasets.nc_sids())).columns.tolist()
    ['name', 'Observed SIDR74', 'Fitted values', 'Residuals']
    """
    constant, timed = _layers(fit)
    if timed is None:
        return constant
    table = timed.join(constant, on="region")
    return table[sorted(table, key=lambda name: name != "name")]


def observed(fit: Fit) -> dict[str, pd.Series]:
    """Each outcome in the rows that were fitted: the data's column, and any term made of it."""
    found, frame = {}, fit.data.frame
    modelled = pd.DataFrame(fit.fitted) + pd.DataFrame(fit.residuals).to_numpy()
    for outcome, values in modelled.items():
        logged = fit.logged_column(outcome)
        if (column := logged or outcome) in frame:
            found[column] = frame[column].reindex(values.index)
        if outcome not in frame:
            found[outcome] = values
    return found


def data_of(result: Mapped) -> RegionData:
    """The data behind a fit, a shock or a scenario. Anything else is refused."""
    if isinstance(result, Shock | Scenario) and result.data is not None:
        return result.data
    return require_fit(result).data


def _layers(result: Mapped) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The columns without periods, and those with."""
    data, columns = data_of(result), dict[str, pd.Series]()
    if (names := data.region_names) is not None:
        columns["name"] = names
    if isinstance(result, Fit):
        columns |= {f"Observed {name}": values for name, values in observed(result).items()}
    for name, layer in result.maps().items():
        if isinstance(layer, SteppedLayer):
            columns |= {f"{name}, {layer.step.lower()} {k}": layer.at(k) for k in layer.periods}
        else:
            columns[name] = layer.values
    constant = {name: values for name, values in columns.items() if values.index.nlevels == 1}
    timed = {n: v.rename_axis(["region", "time"]) for n, v in columns.items() if n not in constant}
    table = pd.DataFrame(constant, index=data.regions).rename_axis("region")
    return table, pd.concat(timed, axis=1).sort_index() if timed else None


def save_regions(fit: Mapped, path: saving.FilePath, overwrite: bool = False) -> Path:
    """Write `by_region` as .xlsx or .csv, or with the shapes as .gpkg, and return the path.

    A workbook is for people: its ids keep their leading zeros, its headings hold the variables'
    labels, and a second sheet explains the columns. A GeoPackage's layer "regions" holds the
    shapes, and of results by period the last; its table "periods" holds them all. A fit with
    warnings gets a last column that gives them.
    """
    found = saving.target(path, REGION_FORMATS, overwrite)
    if (suffix := found.suffix.lower()) == ".gpkg":
        return saving.write(found, _geopackage(fit), overwrite)
    table = _with_warnings(by_region(fit), fit)
    content = spreadsheets.csv(table) if suffix == ".csv" else _workbook(table, fit)
    return saving.write(found, content, overwrite)


def _with_warnings(table: pd.DataFrame, result: Mapped) -> pd.DataFrame:
    """Every row says that there are warnings, but their long text stands only in the first."""
    if not result.warnings:
        return table
    cells = [_warnings(result), *["doubtful fit: see the first row"] * (len(table) - 1)]
    return table.assign(**{free_name("warnings", table): cells})


def _warnings(result: Mapped) -> str:
    return " ".join(warnings_for_readers(result))


def _workbook(table: pd.DataFrame, result: Mapped) -> bytes:
    data, reword = data_of(result), ReadersWords.about(result)
    labels = data.variable_labels
    notes = [("Data", data.about.title), ("Source", data.about.publisher)]
    notes += [("Period", str(data.period or "")), ("Warning", _warnings(result))]
    for name, layer in result.maps().items():
        notes.append((labels.axis(name), f"{layer.label}. {reword(layer.description)}".strip()))
    about = pd.Series({name: text for name, text in notes if text}).rename_axis("about")
    sheets = {"Regions": table.rename(columns=labels.axis), "Notes": about.to_frame("note")}
    return spreadsheets.workbook(sheets)


def _geopackage(result: Mapped) -> bytes:
    import warnings

    from geopandas import GeoDataFrame
    from pyogrio import write_dataframe

    shapes, (constant, timed) = data_of(result).require_shapes("A GeoPackage"), _layers(result)
    for name, values in () if timed is None else timed.items():
        if len(known := values.dropna()):
            last = known.index.unique(1).max()
            constant[f"{name}, {last}"] = known.xs(last, level=1)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder) / "results.gpkg"
        geometry = shapes.reindex(constant.index).array
        regions = GeoDataFrame(_as_fields(_with_warnings(constant, result)), geometry=geometry)
        about = {"DESCRIPTION": _warnings(result)} if result.warnings else None
        write_dataframe(regions, path, "regions", layer_metadata=about)
        if timed is not None:
            named = timed.join(constant.filter(["name"]), on="region")
            write_dataframe(_as_fields(_with_warnings(named, result)), path, "periods")
        return path.read_bytes()


def _as_fields(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers and text only, under names that differ in more than their case."""
    table, taken, names = table.reset_index(), {"fid", "geom", "geometry"}, []
    for name in table:
        free = free_name(name.casefold(), taken)
        names.append(name + free.removeprefix(name.casefold()))
        taken.add(free)
    texts = {name: TEXT for name in table if table[name].dtype.kind not in "biuf"}
    return table.astype(texts).set_axis(names, axis=1)
