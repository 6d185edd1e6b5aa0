"""Going over to a new analysis, or to one in a file."""

from __future__ import annotations

from spatemp_widgets.analysis.document import Analysis, Screen
from spatemp_widgets.analysis.keeper import free_document
from spatemp_widgets.analysis.navigation import DATA
from spatemp_widgets.session.filing import FilePath
from spatemp_widgets.session.history import History
from spatemp_widgets.session.session import Session

NEW = Analysis(screen=Screen(DATA, DATA))


def start_anew(session: Session) -> None:
    """A new analysis. A Lab that saves itself puts it in a new file, and the old one stays."""
    filing, is_safe = session.filing, session.filing.is_saved(session.analysis)
    fresh = NEW.with_screen(panes=session.screen.panes)
    if filing.autosave:
        filing.save_as(fresh, free_document(filing.folder))
    else:
        filing.close()
    _go_over(session, fresh, "New", is_safe)


def open_document(session: Session, path: FilePath) -> None:
    """The analysis in a file. If that cannot be opened, nothing changes."""
    is_safe = session.filing.is_saved(session.analysis)
    _go_over(session, session.filing.open(path) or NEW, "Open", is_safe)


def _go_over(session: Session, analysis: Analysis, label: str, is_safe: bool) -> None:
    """Work that no file holds can be had back by Undo."""
    if is_safe:
        session.history = History()
    else:
        session.history.record(label, session.analysis)
    session.outcomes.retry()
    session.replace_analysis(analysis)
