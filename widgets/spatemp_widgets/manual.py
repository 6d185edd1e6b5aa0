"""The manual's pages as HTML for the Lab. They come with the package, so they need no network."""

from __future__ import annotations

import base64
import re
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from pathlib import Path
from posixpath import dirname, join, normpath
from urllib.parse import unquote

import spatemp_lab
from spatemp_widgets.analysis.navigation import DATA, MODEL, WEIGHTS
from spatemp_widgets.parts import action_button

CONTENTS = "README.md#documentation"
PANEL_PAGES = {DATA: "docs/own-data.md", WEIGHTS: "docs/weights.md", MODEL: "docs/models.md"}
_MODEL_PAGES = {
    "regressions": "OLS SLX SpatialLag SpatialError SARAR",
    "local-coefficients": "Regimes Expansion GWR",
    "latent": "LatentSpatial LatentSpillover",
    "filters": "EigenFilter",
    "persistence": "Persistence",
    "continuous-time": "ContinuousTime",
    "smooth-trends": "PSplineSAR",
    "forecasting": "GlobalVAR",
    "panels": "DynamicPanel",
    "herding": "Herding",
}


@dataclass(frozen=True)
class Page:
    """A page's HTML, in which each heading has a `data-anchor`."""

    html: str
    anchors: tuple[str, ...]


def folder() -> Path:
    """Where README.md and docs/ lie: inside an installed package, or beside it in a checkout."""
    package = Path(spatemp_lab.__file__).parent
    return package / "manual" if (package / "manual").is_dir() else package.parent


def page_of_model(name: str) -> str:
    """The page that explains a model. A user's own model gets the overview."""
    pages = [page for page, models in _MODEL_PAGES.items() if name in models.split()]
    return f"docs/{pages[0]}.md" if pages else PANEL_PAGES[MODEL]


def help_link(label: str, address: str) -> str:
    """A button that looks like a link, and opens the manual at ``page#anchor``."""
    return action_button(label, "help", address, css="sl-link")


def pages() -> list[str]:
    """The names of all pages."""
    return ["README.md", *sorted(f"docs/{file.name}" for file in folder().glob("docs/*.md"))]


def render(name: str) -> Page:
    """One of `pages`, with its pictures inside it and its links leading on within the Lab."""
    from markdown_it import MarkdownIt

    markdown = MarkdownIt("commonmark").enable("table")
    tokens = markdown.parse((folder() / name).read_text(encoding="utf-8"))
    anchors: list[str] = []
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            anchors.append(_anchor("".join(child.content for child in inline.children or ())))
            opening.attrs["data-anchor"] = anchors[-1]
    for token in (child for block in tokens for child in block.children or ()):
        if token.type == "image":
            picture = folder() / dirname(name) / unquote(str(token.attrs["src"]))
            encoded = base64.b64encode(picture.read_bytes()).decode()
            token.attrs["src"] = f"data:image/png;base64,{encoded}"
        elif token.type == "link_open":
            token.attrs = dict(_link(name, unquote(str(token.attrs["href"]))))
    return Page(markdown.renderer.render(tokens, markdown.options, {}), tuple(anchors))


def search(words: str) -> str:
    """As HTML, the sections that hold all these words, those with them in the heading first."""
    wanted, found = words.casefold().split(), []
    for name in pages():
        text = re.sub(r"```.*?```", "", (folder() / name).read_text(encoding="utf-8"), flags=re.S)
        parts = re.split(r"^#+ (.+)$", text, flags=re.M)
        for heading, body in zip(parts[1::2], parts[2::2], strict=True):
            section = f"{heading} {' '.join(body.split())}".casefold()
            if all(word in section for word in wanted):
                title = heading if heading == parts[1] else f"{parts[1]}: {heading}"
                rank = [sum(text.count(w) for w in wanted) for text in (title.casefold(), section)]
                found.append((rank, f"{name}#{_anchor(heading)}", title.replace("`", "")))
    items = "".join(
        f'<li><a href="#" data-page="{escape(address)}">{escape(title)}</a></li>'
        for _, address, title in sorted(found, key=lambda hit: hit[0], reverse=True)
    )
    listed = f"<ul>{items}</ul>" if items else "<p>None. Try fewer or other words.</p>"
    return f"<h1>Sections that mention “{escape(words)}”</h1>{listed}"


def _anchor(heading: str) -> str:
    """A heading's name in a link, as on GitHub and on the site."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


def _link(page: str, target: str) -> dict[str, str]:
    if re.match(r"https?:", target):
        return {"href": target, "target": "_blank", "rel": "noopener"}
    file, _, anchor = target.partition("#")
    name = normpath(join(dirname(page), file)) if file else page
    if name in pages():
        return {"href": "#", "data-page": f"{name}#{anchor}"}
    return {"data-lessons": "", "tabindex": "0"} if name.endswith(".ipynb") else {}
