"""A Lab's document: opening it, saving it after each change, and what went wrong with that."""

from __future__ import annotations

import os
from pathlib import Path

import spatemp_lab as sl
from spatemp_lab import saving
from spatemp_widgets.analysis.document import Analysis
from spatemp_widgets.analysis.files import absolute
from spatemp_widgets.analysis.format import SUFFIX
from spatemp_widgets.analysis.keeper import ConflictError, Keeper

FilePath = str | os.PathLike[str]


class Filing:
    """With `autosave`, every change goes to the file. `problem` says why the last one did not."""

    def __init__(self, autosave: bool = False) -> None:
        self.autosave = autosave
        self.problem: sl.InputError | None = None
        self.is_unread = False  # the file could not be opened, so it must not be written either
        self._keeper: Keeper | None = None

    @property
    def path(self) -> Path | None:
        """The document's file, if it has one."""
        return self._keeper.path if self._keeper else None

    @property
    def folder(self) -> Path:
        """Where the names that the user types start from."""
        return self.path.parent if self.path else Path.cwd()

    def is_saved(self, analysis: Analysis) -> bool:
        """Whether the file holds this analysis."""
        return self._keeper is not None and self._keeper.saved == analysis and not self.problem

    def open(self, path: FilePath, may_be_new: bool = False) -> Analysis | None:
        """Go over to a document. None if it `may_be_new` and is. An error changes nothing."""
        keeper = Keeper(path)
        analysis = keeper.load()
        if analysis is None and not may_be_new:
            cause = "is empty" if keeper.path.exists() else f"is not in {keeper.path.parent}"
            raise sl.InputError(f"{keeper.path.name} {cause}. Choose another {SUFFIX} file.")
        self._adopt(keeper)
        return analysis

    def stand_by(self, path: FilePath, problem: sl.InputError) -> None:
        """Stay with a file that could not be opened, and leave it alone."""
        self._keeper, self.problem, self.is_unread = Keeper(path), problem, True

    def close(self) -> None:
        """Go on without a file."""
        self._keeper, self.problem, self.is_unread = None, None, False

    def save_as(self, analysis: Analysis, path: FilePath, overwrite: bool = False) -> Path:
        """Write the analysis to a file, which becomes the document. A missing ending is added."""
        found = absolute(path)
        if found.suffix.lower() != SUFFIX and not found.is_dir():
            found = found.with_name(found.name + SUFFIX)
        is_own = self._keeper is not None and found == self.path and not self.is_unread
        keeper = self._keeper if self._keeper and is_own and not overwrite else Keeper(found)
        saving.target(found, [SUFFIX], overwrite or is_own)
        keeper.save(analysis, overwrite)
        self._adopt(keeper)
        return found

    def moved_to(self, path: FilePath) -> None:
        """Follow the document to a new name."""
        if self._keeper:
            self._keeper.move(path)
            if self.autosave and not self.is_unread:
                self._keeper.take_over()

    def keep(self, analysis: Analysis) -> None:
        """Save a change, if this Lab saves itself."""
        if not (self.autosave and self._keeper) or self.is_unread or self.is_saved(analysis):
            return
        try:
            self._keeper.save(analysis)
            self.problem = None
        except sl.InputError as error:
            if str(error) != str(self.problem):
                self.problem = error

    @property
    def has_conflict(self) -> bool:
        """Whether the file holds somebody else's version."""
        return isinstance(self.problem, ConflictError)

    def _adopt(self, keeper: Keeper) -> None:
        self._keeper, self.problem, self.is_unread = keeper, None, False
        if self.autosave:
            keeper.take_over()
