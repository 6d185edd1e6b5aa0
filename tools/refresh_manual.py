"""Run the examples of the manual's pages, and renew the outputs and figures that follow them.

    python tools/refresh_manual.py [PAGE ...]

A page runs from top to bottom, like a notebook. A `text` block right after an example holds what
the example prints, with the value of its last line. A picture in `figures/` right after the example
or its output is the figure that the last line gives.
"""

import ast
import contextlib
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n*```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n*!\[[^\]]*\]\((?P<figure>(?:docs/)?figures/[^)]+\.png)\))?",
    flags=re.S | re.M,
)
_WIDTH = 100  # characters in a line of output
_DPI = 110


@dataclass(frozen=True)
class Result:
    """An example as it stands on its page, and what it gave when it ran."""

    example: re.Match[str]
    printed: str
    figure: Figure | None


def run_examples(text: str) -> Iterator[Result]:
    """Run a page's examples in the current folder, in one namespace."""
    names: dict[str, object] = {}
    for example in _EXAMPLE.finditer(text):
        tree, value, printed = ast.parse(example["code"]), None, io.StringIO()
        last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
        with (
            contextlib.redirect_stdout(printed),
            pd.option_context("display.width", _WIDTH, "display.max_columns", 20),
        ):
            exec(compile(tree, "<example>", "exec"), names)
            if last is not None:
                value = eval(compile(ast.Expression(last.value), "<example>", "eval"), names)
            figure = value if isinstance(value, Figure) else None
            if example["output"] is not None and value is not None and figure is None:
                print(repr(value))
        if example["figure"] and figure is None:
            raise ValueError(f"The example before {example['figure']} does not end with a figure.")
        lines = printed.getvalue().strip("\n").splitlines()
        yield Result(example, "".join(f"{line.rstrip()}\n" for line in lines), figure)


def save(figure: Figure, path: Path) -> None:
    """Save with a palette, which makes the file a third as large."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DPI)
    path.parent.mkdir(exist_ok=True)
    Image.open(picture).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = list(run_examples(text))
    for result in reversed(results):  # from the end, so that the earlier positions stay
        if result.example["figure"]:
            save(result.figure, page.parent / result.example["figure"])
        if result.example["output"] is not None:
            start, end = result.example.span("output")
            text = text[:start] + result.printed + text[end:]
    page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(page)
        print(page.name)
