"""Run notebooks and save them with their figures and tables, but without widget state.

python tools/refresh_notebooks.py [NOTEBOOK ...]
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"

for path in map(Path, sys.argv[1:] or NOTEBOOKS.glob("*.ipynb")):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, record_timing=False).execute()
    notebook.metadata.pop("widgets", None)  # interact needs the state while the cells run
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                sys.exit(f"{path.name} prints a warning, so it was not saved:\n{output.text}")
            shown = output.get("data", {})
            if shown.pop("application/vnd.jupyter.widget-view+json", None):
                shown["text/plain"] = "The live panel appears here when this cell runs."
    nbformat.write(notebook, path)
    print(path.name)
