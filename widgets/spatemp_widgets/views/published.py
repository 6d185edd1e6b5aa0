"""A prepared analysis on screen: a line above all views, and the paper beside the fit's tables."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from html import escape
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import spatemp_lab as sl
from spatemp_lab.datasets.download import DOWNLOADS, is_at_hand
from spatemp_lab.text import count
from spatemp_widgets.analysis import edits, navigation, prepared
from spatemp_widgets.analysis.navigation import TABLES
from spatemp_widgets.analysis.results import Result
from spatemp_widgets.controls.papers import basis_badge
from spatemp_widgets.parts import Changed, action_button, html, paragraph, show
from spatemp_widgets.session import Session
from spatemp_widgets.session.later import Later

if TYPE_CHECKING:
    from spatemp_lab.replication.published_models import Comparison, Judgement, PublishedModel

# By basis: the verdict on a finding that holds in the prepared fit, and on one that does not.
_AS_PREPARED = {
    "same data": ("Holds", "Does not hold"),
    "analogue": ("Carries over", "Does not carry over"),
    "simulated": ("Comes back in this simulation", "Does not come back in this simulation"),
}
# By whether it held before the user's changes, if that is known, and whether it holds now.
_AFTER_CHANGES = {
    (True, True): "Survives your changes",
    (True, False): "Does not survive your changes",
    (False, True): "Holds only with your changes",
    (False, False): "Fails with and without your changes",
    (None, True): "Holds with your changes",
    (None, False): "Does not hold with your changes",
}
_OURS = {"same data": "ours", "analogue": "ours, on other data", "simulated": "ours, simulated"}
_INVITATION = "Change the weights or the sample, click Fit, and see whether the findings survive."
_OUTDATED = "What follows is about the last fit. Click Fit to test your latest changes."
_OTHER_DATA = {
    "analogue": "This fit is on other data than the paper's, so it reproduces nothing.",
    "simulated": "This fit is on simulated data, so it says nothing about the paper's.",
}


class Published:
    """`banner` stands above all views, and `body` at the top of the Tables tab."""

    def __init__(self, session: Session) -> None:
        self._session, self._changed = session, Changed()
        self.banner, self.body = html("sl-published-banner"), html("sl-published")
        self._later: Later[None] = Later(session)
        self._known: WeakKeyDictionary[Result, dict[str, Comparison]] = WeakKeyDictionary()
        session.handlers |= {
            "show the paper": self._show,
            "as prepared": self._go_back,
            "stop comparing": self._stop,
        }
        session.subscribe(self._redraw)

    def _show(self) -> None:
        self._session.navigate(navigation.with_view(self._session.analysis, TABLES))

    def _go_back(self) -> None:
        session = self._session
        if name := session.analysis.published:
            analysis = edits.switched_to(session.analysis, prepared.prepared_recipe(name))
            session.edit(analysis, "Back to the prepared choices", as_it_is=True)
            session.fit()

    def _stop(self) -> None:
        self._session.edit(replace(self._session.analysis, published=None), "Stop comparing")

    def _comparisons(self, name: str, *results: Result | None) -> list[Comparison | None]:
        """Each result beside the paper; None for one that is not there, or not yet."""

        def compare() -> None:
            for result in filter(None, results):
                if name not in (known := self._known.setdefault(result, {})):
                    known[name] = prepared.published_model(name).compare(result.fit)

        found = [self._known.get(result, {}).get(name) if result else None for result in results]
        if any(result and not one for result, one in zip(results, found, strict=True)):
            self._later(compare, name, *results)
        return found

    def _redraw(self) -> None:
        session, name = self._session, self._session.analysis.published
        show(self.banner, name)
        show(self.body, name)
        if name is None:
            return
        kept, result = session.analysis.shown, session.result
        first = session.outcomes.find(prepared.prepared_recipe(name))
        now, before = self._comparisons(name, result, first)
        recipe = kept.recipe if kept and result else session.recipe
        state = self._state(name, now)
        if not self._changed(name, recipe, result, now, before, state, session.outdated):
            return
        paper = prepared.published_model(name)
        changes = prepared.changes(name, recipe) if result else []
        basis, note = paper.basis, f"{'As prepared: ' if changes else ''}{paper.data_note}"
        if recipe.dataset != prepared.SETTINGS[name].dataset:
            data = result.fit.data if result else session.state.data
            basis = "simulated" if data and data.about and data.about.simulated else "analogue"
            note = _OTHER_DATA[basis]
        title = f"{paper.title}, with your changes" if changes else paper.title
        tally = _tally(None if session.outdated else now, basis)
        self.banner.value = (
            f"{basis_badge(basis)}<p><b>{escape(paper.paper)}</b> · {escape(title)}</p>"
            + action_button(tally, "show the paper", css="sl-link")
        )
        parts = [paragraph("The paper's findings and numbers", "heading"), state, paragraph(note)]
        if changes:
            listed = "".join(f"<li>{escape(change)}</li>" for change in changes)
            parts.append(f'<div class="sl-remark"><b>You changed</b><ul>{listed}</ul></div>')
        if now and result:
            parts.append(_findings(basis, now, before, bool(changes), result.fit))
        parts.append(_numbers(paper, *((before, now) if changes else (now, None))))
        ways = {"Stop comparing": "stop comparing"}
        if changes or session.outdated:
            ways = {"Back to the prepared choices": "as prepared"} | ways
        elif now:
            parts.append(paragraph(_INVITATION, "remark"))
        buttons = "".join(action_button(*way, css="sl-small") for way in ways.items())
        self.body.value = "".join([*parts, f'<div class="sl-ways">{buttons}</div>'])

    def _state(self, name: str, comparison: Comparison | None) -> str:
        """Why there is no comparison yet, or why it is not that of the present choices."""
        session = self._session
        if isinstance(session.error, sl.DownloadError) and session.result is None:
            missing = (one for one in prepared.downloads_of(name) if not is_at_hand(one))
            titles = " and ".join(DOWNLOADS[one].title for one in missing)
            words = (
                f"This analysis needs {titles or 'data'}, which could not be downloaded. The "
                "message on the left says how to get them. Then click Fit."
            )
            return paragraph(words, "warning")
        if session.outdated and not session.busy:
            return paragraph(_OUTDATED, "warning")
        if comparison is None and (session.result or session.busy or session.outcomes.restoring):
            return paragraph("Our numbers are being computed…", "remark")
        return ""


def _tally(comparison: Comparison | None, basis: str) -> str:
    judged = [one.holds for one in comparison.judgements] if comparison else []
    if not judged or None in judged:
        return "See the comparison"
    verb = "Back in the simulation" if basis == "simulated" else "Supported"
    return f"{verb}: {sum(map(bool, judged))} of {count(len(judged), 'finding')}"


def _findings(
    basis: str, now: Comparison, before: Comparison | None, is_changed: bool, fit: sl.Fit
) -> str:
    if now.obstacle:
        return paragraph(now.obstacle, "warning")

    def verdict(position: int, judgement: Judgement) -> str:
        if judgement.holds is None:
            return "Cannot be judged"
        if not is_changed:
            return _AS_PREPARED[basis][not judgement.holds]
        held = before.judgements[position].holds if before else None
        words = _AFTER_CHANGES[held, judgement.holds]
        return f"{words}, in this simulation" if basis == "simulated" else words

    items = "".join(
        f'<li data-holds="{one.holds}">{escape(one.statement)} <b>{verdict(i, one)}.</b> '
        f'<span class="sl-help">{escape(one.evidence)}</span></li>'
        for i, one in enumerate(now.judgements)
    )
    doubt = "Read the warning above the map before you rely on this." if fit.warnings else ""
    return f'<ul class="sl-findings">{items}</ul>{paragraph(doubt, "warning")}'


def _numbers(paper: PublishedModel, ours: Comparison | None, changed: Comparison | None) -> str:
    """The printed numbers beside ours. Only the prepared fit on the same data can reproduce."""
    columns = {_OURS[paper.basis]: ours, "with your changes": changed}
    shown = {title: comparison for title, comparison in columns.items() if comparison}
    matches = ours.matches if ours and paper.basis == "same data" else frozenset()
    rows = []
    for name, printed in paper.printed.items():
        cells = [printed]
        for comparison in shown.values():
            mark = "✓ " if comparison is ours and name in matches else ""
            cells.append(mark + _like(printed, comparison.ours.get(name)))
        label = escape(name.removeprefix("the ")).replace("[", "<wbr>[")
        values = "".join(f"<td>{cell}</td>" for cell in cells)
        rows.append(f'<tr><th scope="row">{label}</th>{values}</tr>')
    head = "".join(f"<th>{title}</th>" for title in ("", "published", *shown))
    remarks = ["✓ marks agreement within one unit of the last printed digit."] if matches else []
    if ours and paper.remark:
        remarks += [paper.remark, f"Lesson {paper.lesson} has more."]
    return (
        f'<table class="sl-table"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody>'
        f"</table>{paragraph(' '.join(remarks))}"
    )


def _like(printed: str, value: float | None) -> str:
    """Our number with the decimals of the printed one."""
    decimals = max(-int(Decimal(printed).as_tuple().exponent), 0)
    return "–" if value is None else f"{value:z.{decimals}f}"
