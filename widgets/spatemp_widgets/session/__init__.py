"""What the parts of one Lab share: the analysis, its history, its file and the work on it."""

from spatemp_widgets.session.session import Session

__all__ = ["Session"]
