"""A path diagram as a plain value: what matplotlib and the Lab draw."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    """A variable. Its centre lies in the unit square, with y rising; a `latent` one is oval."""

    label: str
    x: float
    y: float
    latent: bool = False


@dataclass(frozen=True)
class Arrow:
    """An effect between two nodes, given by their positions in `Diagram.nodes`.

    It bends at `via`, and its label then stands on the leg that is level. A `fixed` effect
    was set, not estimated.
    """

    source: int
    target: int
    label: str = ""
    via: tuple[float, float] | None = None
    fixed: bool = False


@dataclass(frozen=True)
class Diagram:
    """Variables, the arrows between them, and a few sentences on how to read them."""

    nodes: tuple[Node, ...]
    arrows: tuple[Arrow, ...]
    description: str = ""
