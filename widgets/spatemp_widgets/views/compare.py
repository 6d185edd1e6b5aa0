"""The Compare tab: fits side by side, one model under other weights, estimators in simulation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ipywidgets as ipw

import spatemp_lab as sl
from spatemp_widgets.parts import Ticks, code_block, paragraph, show, styled
from spatemp_widgets.session import Session
from spatemp_widgets.views.studies import MonteCarloView, SensitivityView
from spatemp_widgets.views.tabs import View

MONTE_CARLO = "Estimators: Monte Carlo"


class FitsView(View):
    """The kept fits, as far as they are ticked."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.ticks = Ticks(session.on_change, "Fits")
        self.forget = styled(ipw.Button(description="Forget the unticked fits"), "sl-wide")
        self.children = (self.ticks, self.forget, self.body)
        self.forget.on_click(session.action(lambda _: setattr(session, "kept", self._ticked)))

    def comparison(self) -> sl.report.Comparison | None:
        """The table of the ticked fits."""
        fits = {name: result.fit for name, result in self._ticked.items()}
        return sl.compare(fits) if fits else None

    @property
    def _ticked(self) -> dict[str, Any]:
        return {k: v for k, v in self._session.kept.items() if k in self.ticks.ticked}

    @property
    def code(self) -> str:
        """The Python that refits and compares; none for fewer than two fits."""
        if len(self._ticked) < 2 or not all(result.script for result in self._ticked.values()):
            return ""
        blocks = ["fits = {}"]
        for name, result in self._ticked.items():
            steps = result.script.split("\n\n", 1)[1].replace("\n\n", "\n").removesuffix("fit")
            blocks.append(steps.replace("\nfit = ", f"\nfits[{name!r}] = ").strip())
        return "\n\n".join([*blocks, "sl.compare(fits)"])

    def redraw(self) -> None:
        kept = self._session.kept
        self.ticks.offer({name: repr(result.fit.model) for name, result in kept.items()})
        ticked = self._ticked
        show(self.ticks, kept)
        show(self.forget, len(ticked) < len(kept))
        if not (self.is_open and self._changed(ticked)):  # many fits would slow each new one down
            return
        comparison = self.comparison()
        hint = "Every fit is kept here. Change the model or the weights, and click Fit."
        self.body.value = (
            paragraph(hint * (len(kept) < 2 and all(result.script for result in kept.values())))
            + (comparison._repr_html_() if comparison else "")
            + (code_block(self.code) if self.code else "")
        )


class CompareView(View):
    """Shows one of the three."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.fits = FitsView(session)
        self.parts: Mapping[str, Any] = {
            "Fits, side by side": self.fits,
            "Weights: do they matter?": SensitivityView(session),
            MONTE_CARLO: MonteCarloView(session),
        }
        self.kind = ipw.Dropdown(description="Compare", options=list(self.parts))
        self.children = (self.kind, *self.parts.values())
        session.on_change(self.kind, lambda _: None)

    def redraw(self) -> None:
        for name, part in self.parts.items():
            part.is_open = self.is_open and name == self.kind.value
            show(part, name == self.kind.value)
            part.redraw()
