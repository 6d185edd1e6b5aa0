"""Build the manual's site with Sphinx, from the README, docs/, the lessons and the docstrings.

    python tools/build_site.py [FOLDER]

The README is the home page, and its table of pages is the menu. The build fails on a broken link,
on a page that the table lacks, and on a public name that the reference lacks.
"""

import importlib
import inspect
import pkgutil
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from pprint import pformat
from textwrap import indent

import nbformat
from sphinx.cmd.build import build_main
from sphinx.util.inventory import InventoryFile

import spatemp_lab

ROOT = Path(__file__).resolve().parents[1]
_BESIDE_THE_README = ("LICENSE", "CITATION.cff", "CONTRIBUTING.md")


def public_names() -> dict[str, dict[str, object]]:
    """Each package's `__all__`, the main package first."""
    parts = [part.name for part in pkgutil.iter_modules(spatemp_lab.__path__) if part.ispkg]
    names = ["spatemp_lab", "spatemp_widgets", *(f"spatemp_lab.{part}" for part in parts)]
    packages = [importlib.import_module(name) for name in names]
    return {
        package.__name__: {
            name: getattr(package, name) for name in sorted(package.__all__, key=str.lower)
        }
        for package in packages
        if hasattr(package, "__all__")
    }


def homes() -> dict[str, str]:
    """For each public name, the name under which it is described: the first that it has."""
    first: dict[tuple[str, int], str] = {}
    return {
        f"{package}.{name}": first.setdefault((name, id(value)), f"{package}.{name}")
        for package, names in public_names().items()
        for name, value in names.items()
        if not inspect.ismodule(value)
    }


def toctree(entries: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def menu(readme: str) -> Iterator[str]:
    """A toctree for each part of the README's table of pages."""
    parts = re.split(r"^\| \*\*(.+?)\*\* \|.*$", readme, flags=re.M)
    for caption, rows in zip(parts[1::2], parts[2::2], strict=True):
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", rows, flags=re.M)
        yield toctree([f"{title} <{page}>" for title, page in links], caption)


def entry(full_name: str, value: object) -> str:
    """The reference's page for one name."""
    package, _, name = full_name.rpartition(".")
    if inspect.isclass(value):
        body = f".. autoclass:: {name}\n   :members:\n   :show-inheritance:\n"
        if package != "spatemp_widgets":  # they would inherit all of ipywidgets
            body += "   :inherited-members: object, BaseException, str, tuple, dict\n"
    elif inspect.isroutine(value):
        body = f".. autofunction:: {name}\n"
    else:
        body = f".. py:data:: {name}\n\n.. code-block:: python\n\n{indent(pformat(value), '   ')}\n"
    return f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {package}\n\n{body}"


def summary_row(full_name: str, value: object) -> str:
    """A name with the first sentence of its docstring, as a row of a list-table."""
    text = inspect.getdoc(value) or "" if callable(value) else "A constant."
    first = " ".join(text.partition("\n\n")[0].split()).partition(". ")[0].replace("|", r"\|")
    return f"   * - :py:obj:`~{full_name}`\n     - {first.removesuffix('.')}.\n"


def write_reference(folder: Path) -> list[str]:
    """A page for each package and for each name. Gives the packages' pages."""
    folder.mkdir()
    home, packages = homes(), public_names()
    for package, names in packages.items():
        listed = [f"{package}.{name}" for name in names if f"{package}.{name}" in home]
        own = [name for name in listed if home[name] == name]
        for name in own:
            page = entry(name, names[name.rpartition(".")[2]])
            (folder / f"{_file_name(name)}.rst").write_text(page, encoding="utf-8")
        rows = "".join(summary_row(home[name], names[name.rpartition(".")[2]]) for name in listed)
        pages = "".join(f"   {_file_name(name)}\n" for name in own)
        (folder / f"{package}.rst").write_text(
            f"{package}\n{'=' * len(package)}\n\n.. automodule:: {package}\n\n"
            f".. list-table::\n   :widths: 30 70\n\n{rows}\n"
            f".. toctree::\n   :hidden:\n\n{pages}",
            encoding="utf-8",
        )
    return [f"../{folder.name}/{package}" for package in packages]


def _file_name(full_name: str) -> str:
    """Names that differ only in case would be one file on Windows and macOS."""
    return full_name if full_name.islower() else f"{full_name}-class"


def adapt_lesson(lesson: Path) -> None:
    """Fold the solutions, and unlink the analyses, which need a running JupyterLab."""
    notebook = nbformat.read(lesson, 4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\[([^\[\]]+)\]\([\w-]+\.spatemp\)", r"\1", cell.source)
        elif "solution" in cell.metadata.get("tags", []):
            cell.metadata.tags.append("hide-cell")
    nbformat.write(notebook, lesson)


def gather(source: Path) -> None:
    """Lay out the sources as in the repository, so that their links hold, and add the menus."""
    litter = shutil.ignore_patterns(".*", "__pycache__")
    for folder in ("docs", "notebooks"):
        shutil.copytree(ROOT / folder, source / folder, ignore=litter)
    for name in _BESIDE_THE_README:
        shutil.copy(ROOT / name, source)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    home = readme + "".join(menu(readme)) + toctree(["CONTRIBUTING"])
    (source / "index.md").write_text(home, encoding="utf-8")
    (source / "notebooks" / "start.ipynb").unlink()  # its buttons need a running JupyterLab
    for lesson in source.glob("notebooks/*.ipynb"):
        adapt_lesson(lesson)

    lessons = [f"../notebooks/{file.stem}" for file in sorted(source.glob("notebooks/*.ipynb"))]
    packages = write_reference(source / "reference")
    below = {
        "lessons.md": toctree(lessons),
        "reference.md": "\n```{toctree}\n:maxdepth: 1\n\n" + "\n".join(packages) + "\n```\n",
    }
    for page in source.glob("docs/*.md"):
        text = page.read_text(encoding="utf-8").replace("](../README.md", "](../index.md")
        page.write_text(text + below.get(page.name, ""), encoding="utf-8")


def missing_names(site: Path) -> list[str]:
    """The public names that the built reference does not describe."""
    inventory = InventoryFile.loads((site / "objects.inv").read_bytes(), uri="").data
    described = {name for kind in inventory if kind.startswith("py:") for name in inventory[kind]}
    return [name for name, home in homes().items() if home not in described]


def build(site: Path) -> int:
    if site.exists() and any(site.iterdir()) and not (site / "objects.inv").exists():
        sys.exit(f"{site} holds other files than a built site. Name an empty or a new folder.")
    with tempfile.TemporaryDirectory() as folder:
        source, doctrees = Path(folder) / "source", Path(folder) / "doctrees"
        gather(source)
        options = ["--fail-on-warning", "--quiet", "-c", ROOT / "docs" / "site", "-d", doctrees]
        failed = build_main([*map(str, [*options, source, Path(folder) / "site"])])
        if (Path(folder) / "site").exists():
            shutil.copytree(Path(folder) / "site", site, dirs_exist_ok=True)
    if failed:
        return failed
    if missing := missing_names(site):
        sys.exit(f"The reference lacks {', '.join(missing)}.")
    print(f"Open {(site / 'index.html').as_uri()}")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "site"))
