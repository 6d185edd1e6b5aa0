"""The Tables tab: the summary of the fit on screen."""

from __future__ import annotations

from dataclasses import replace

from spatemp_widgets.views.view import View


class TablesView(View):
    """The fit's warnings are not repeated here, since they stand above all views."""

    def redraw(self) -> None:
        result, notice = self._session.result, self._outdated()
        if result is None:
            self._changed()
            self.body.value = self._no_fit()
        elif self._changed(result, notice):
            summary = replace(result.summary, warnings=())
            self.body.value = notice + self._worded(summary._repr_html_())
