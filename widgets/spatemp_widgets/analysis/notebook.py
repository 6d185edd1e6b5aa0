"""An analysis as an ordinary notebook that reruns it."""

from __future__ import annotations

from pathlib import Path

from spatemp_widgets.analysis import script
from spatemp_widgets.analysis.calls import Call, Name, Printer
from spatemp_widgets.analysis.document import Analysis, Options
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.analysis.scenarios import scenario_code
from spatemp_widgets.analysis.studies import (
    INTERVALS,
    MONTE_CARLO,
    OTHER_WEIGHTS,
    RESTRICTIONS,
    study_code,
)

_STUDIES = {
    OTHER_WEIGHTS: "Other weights",
    MONTE_CARLO: "Monte Carlo",
    INTERVALS: "Do the intervals hold?",
    RESTRICTIONS: "A test of restrictions",
}


def comparison_code(analysis: Analysis, printer: Printer, options: Options | None = None) -> str:
    """The Python that refits and compares the ticked fits; none for fewer than two."""
    ticked = [kept for kept in analysis.fits if kept.compared]
    if len(ticked) < 2:
        return ""
    blocks, prepared = [], None
    for kept in ticked:
        *preparation, fitting = script.fit_blocks(kept.recipe, printer, f"fits[{kept.name!r}]")
        blocks.append("\n".join([*([] if preparation == prepared else preparation), fitting]))
        prepared = preparation
    call = Call("sl.compare", (Name("fits"),), options or {})
    return "\n\n".join(["fits = {}", *blocks, printer.code(call)])


def report_code(
    analysis: Analysis, result: Result, subject: str, printer: Printer, options: Options | None
) -> str:
    """The Python for a report on the fit on screen, on its "scenario", or on one of its studies.

    With the `options` of a table, it makes all the fits that are compared.
    """
    if (kept := analysis.shown) is None or not (code := script.fit_script(kept.recipe, printer)):
        return ""
    more = ""
    if subject in kept.studies:
        more = study_code(subject, kept.studies[subject], result.fit, printer)
    elif subject == "scenario":
        more = scenario_code(result, kept.scenario, printer)
    elif options is not None:
        more = comparison_code(analysis, printer, options)
        if kept.compared:
            return f"{script.IMPORT}\n\n{more}"
    return "\n\n".join(filter(None, [code.removesuffix("\nfit"), more]))


def notebook(
    analysis: Analysis,
    result: Result | None,
    folder: Path,
    with_weights: bool,
    options: Options | None = None,
) -> str:
    """The text of a notebook in `folder`: the fit on screen, or before any the prepared data."""
    import nbformat
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

    printer, kept = Printer(folder), analysis.shown
    sections = {}
    if kept is None or result is None:
        opening = script.script_so_far(analysis.recipe, printer, with_weights, model=False)
        sections["The data"] = "data"
    else:
        *blocks, fitting = script.fit_blocks(kept.recipe, printer)
        opening = "\n\n".join([script.IMPORT, *blocks])
        sections["The model"] = f"{fitting}\nfit"
        if result.fit.data.shapes is not None and result.maps:
            first = next(iter(result.maps))
            sections["A map"] = f"sl.report.plot_map(data, fit.maps()[{first!r}])"
        sections["All maps and plots"] = "from spatemp_widgets import explore\n\nexplore(fit)"
        sections["What if"] = scenario_code(result, kept.scenario, printer)
        for kind, choice in kept.studies.items():
            sections[_STUDIES[kind]] = study_code(kind, choice, result.fit, printer)
        sections["Fits, side by side"] = comparison_code(analysis, printer, options)
    words = "# An analysis from the Spatial Lab\n\nChoose *Run All Cells* in the Run menu."
    if result is not None and result.fit.warnings:
        words += "\n\n**This fit is doubtful:** read the warnings at the top of its summary."
    if any(script.PASSED_IN_COMMENT in code for code in (opening, *sections.values())):
        words += (
            "\n\n**First add the lines that make what you passed in to the Lab,** where the "
            "comments in the cells say."
        )
    cells = [new_markdown_cell(words), new_code_cell(opening)]
    for heading, code in sections.items():
        cells += [new_markdown_cell(f"## {heading}"), new_code_cell(code)] if code else []
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"
