"""The fixed phrases from which the library's sentences are made.

A column may be called "change" or "unit". In "goes with a change in change", only the second is
the column, and what tells them apart is that the first stands inside one of these phrases. They
are the string constants of the modules that write sentences, so no model has to declare them.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType
from typing import Any

_WRITERS = re.compile(
    r"spatemp_lab\.(?:models|results|diagnostics|studies|report|text|data\.filled)\b"
)
_BREAKS = re.compile(r"\{\w*\}|(?<=[a-z]{2}[.:]) ")  # a placeholder, or the end of a sentence


def phrases_with(word: str) -> list[str]:
    """The phrases in which this word stands beside others."""
    modules = tuple(name for name in list(sys.modules) if _WRITERS.match(name))
    return _phrases_with(word, modules)


@cache
def _phrases_with(word: str, modules: tuple[str, ...]) -> list[str]:
    alone = re.compile(rf"(?<!\w){re.escape(word)}(?!\w)")
    phrases = {phrase for module in modules for phrase in _phrases_of(module) if word in phrase}
    return [phrase for phrase in phrases if phrase != word and alone.search(phrase)]


@cache
def _phrases_of(module: str) -> frozenset[str]:
    spec: Any = sys.modules[module].__spec__  # its name is another if this is a former path
    code = spec.loader.get_code(spec.name) if spec and hasattr(spec.loader, "get_code") else None
    pieces = (piece.strip() for text in _strings(code) for piece in _BREAKS.split(text))
    phrases = [piece for piece in pieces if " " in piece and len(piece) < 300]
    return frozenset([*phrases, *(phrase[0].upper() + phrase[1:] for phrase in phrases)])


def _strings(constant: object) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, CodeType):
        yield from _strings(constant.co_consts)
    elif isinstance(constant, tuple | frozenset):
        for item in constant:
            yield from _strings(item)
