"""Going over to a new analysis, a prepared one, or one in a file."""

from __future__ import annotations

from pathlib import Path

from spatemp_widgets.analysis.document import Analysis, Screen
from spatemp_widgets.analysis.keeper import free_document
from spatemp_widgets.analysis.navigation import DATA
from spatemp_widgets.analysis.prepared import SETTINGS, prepared_analysis
from spatemp_widgets.session.filing import FilePath
from spatemp_widgets.session.history import History
from spatemp_widgets.session.session import Session

NEW = Analysis(screen=Screen(DATA, DATA))


def first_analysis(path: FilePath) -> Analysis:
    """What a file starts as that does not exist yet: the prepared analysis of its name, if any."""
    name = Path(path).stem
    return prepared_analysis(name) if name in SETTINGS else NEW


def start_anew(session: Session) -> None:
    """A new analysis. A Lab that saves itself puts it in a new file, and the old one stays."""
    _start(session, NEW, "New", "analysis")


def start_prepared(session: Session, name: str) -> None:
    """A prepared analysis, started as a new one is. It says where the earlier work is."""
    file = session.filing.path if session.filing.is_saved(session.analysis) else None
    _start(session, prepared_analysis(name), "Open a paper", name)
    way_back = f"is kept in {file.name}. Open brings it back" if file else "comes back with Undo"
    session.notices.append(f"Your earlier analysis {way_back}.")


def fit_if_prepared(session: Session) -> None:
    """A prepared analysis makes its first fit by itself."""
    if session.analysis.published and not session.analysis.fits_made:
        session.fit()


def _start(session: Session, analysis: Analysis, label: str, stem: str) -> None:
    filing, is_safe = session.filing, session.filing.is_saved(session.analysis)
    fresh = analysis.with_screen(panes=session.screen.panes)
    if filing.autosave:
        filing.save_as(fresh, free_document(filing.folder, stem))
    else:
        filing.close()
    _go_over(session, fresh, label, is_safe)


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
    fit_if_prepared(session)
