"""A figure that shows itself in a notebook without pyplot, so that any thread may draw it."""

from __future__ import annotations

from io import BytesIO
from typing import Any

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """An ordinary matplotlib Figure; save it with `savefig`."""

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=130, metadata={"Software": None})
        return picture.getvalue(), {"width": round(self.get_figwidth() * 96)}
