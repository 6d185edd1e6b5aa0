"""An analysis as an ordinary notebook that reruns it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from spatemp_widgets.calls import PASSED_IN
from spatemp_widgets.state import Result

_READS_A_FILE = re.compile(r"""\.(read|flows)\(\s*['"]""")


def notebook(result: Result, further: Mapping[str, str], folder: Path) -> str:
    """The notebook's text, to be saved in `folder`. `further` holds more code by its heading."""
    import nbformat
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

    *opening, fitting = result.script.split("\n\n")
    words = "# An analysis from the Spatial Lab\n\nChoose *Run All Cells* in the Run menu."
    if PASSED_IN in result.script:
        words += (
            "\n\n**First add the lines that make what you passed in to the Lab,** where the "
            "comments in the next cell say."
        )
    if _READS_A_FILE.search(result.script) and folder.resolve() != Path.cwd():
        move = f"os.chdir({str(Path.cwd())!r})  # the files are named from here"
        opening[0] = f"import os\n\n{opening[0]}\n\n{move}"
    sections = {"The model": fitting}
    if result.fit.data.shapes is not None and result.maps:
        sections["A map"] = f"sl.report.plot_map(data, fit.maps()[{next(iter(result.maps))!r}])"
    sections["All maps and plots"] = "from spatemp_widgets import explore\n\nexplore(fit)"
    cells = [new_markdown_cell(words), new_code_cell("\n\n".join(opening))]
    for heading, code in {**sections, **further}.items():
        cells += [new_markdown_cell(f"## {heading}"), new_code_cell(code)] if code else []
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": kernel})) + "\n"
