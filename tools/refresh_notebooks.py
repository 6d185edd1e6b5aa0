"""Run notebooks and save them with their figures and tables, but without widget state.

python tools/refresh_notebooks.py [NOTEBOOK ...]
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from spatemp_widgets.lesson import MARK

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


class WithoutWidgets(NotebookClient):
    """nbclient's stand-in for Output widgets can hang. Without it, a control's picture is saved."""

    def handle_comm_msg(self, outs, msg, cell_index):
        pass


def mark_downloads(notebook):
    """The tests go by a cell's tag. The kernel never sees tags, so it goes by a comment."""
    for cell in notebook.cells:
        if "download" in cell.metadata.get("tags", []) and MARK not in cell.source:
            lines = cell.source.split("\n")
            lines.insert(1 if lines[0].startswith("# Solution") else 0, MARK)
            cell.source = "\n".join(lines)


for path in map(Path, sys.argv[1:] or NOTEBOOKS.glob("*.ipynb")):
    notebook = nbformat.read(path, 4)
    mark_downloads(notebook)
    WithoutWidgets(notebook, record_timing=False).execute()
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                sys.exit(f"{path.name} prints a warning, so it was not saved:\n{output.text}")
            if output.output_type == "error":  # interact shows an exception, and goes on
                sys.exit(f"{path.name} shows an error, so it was not saved: {output.evalue}")
            shown = output.get("data", {})
            if "sl-download" in shown.get("text/html", ""):
                sys.exit(f"{path.name} lacks a download, so it was not saved.")
            if shown.pop("application/vnd.jupyter.widget-view+json", None):
                shown["text/plain"] = "The live panel appears here when this cell runs."
    nbformat.write(notebook, path)
    print(path.name)
