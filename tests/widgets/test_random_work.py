"""Whatever is clicked, the screen, the code, the notebook and the reopened document agree."""

import os
import tempfile
from pathlib import Path

import ipywidgets as ipw
import nbformat
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import spatemp_lab as sl
from driver import (
    add_step,
    choose,
    click,
    click_region,
    control,
    labels,
    map_pane,
    message,
    open_tab,
    options,
    text,
    visible,
)
from office_files import write_office_files
from spatemp_widgets import Lab
from spatemp_widgets.analysis.edits import with_files
from spatemp_widgets.analysis.format import loads
from spatemp_widgets.controls.picker import Picker
from spatemp_widgets.parts import close

pytestmark = pytest.mark.slow

INDEX = st.integers(0, 1000)
MODELS = ["Spatial lag", "Spatial error", "Least squares (OLS)", "Persistence of shocks"]
RULES = ["Queen contiguity", "Rook contiguity", "k nearest", "Distance band", "Same group"]
TYPED = ["2", "3", "0.5", "", "24 months", "new name"]


def at(items, index):
    return items[index % len(items)]


class Work(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home, self.temporary = Path.cwd(), tempfile.TemporaryDirectory()
        os.chdir(self.temporary.name)
        Path("out").mkdir()
        write_office_files(Path())
        self.lab = Lab.open("work.spatemp", autosave=True)

    def teardown(self):
        try:
            self.reopen(saving_elsewhere=False)
            self.save_the_notebook()
        finally:
            close(self.lab)
            os.chdir(self.home)
            self.temporary.cleanup()

    @initialize()
    def open_own_files(self):
        choose(self.lab, "Data set", "Your own file…")
        choose(self.lab, "Table", "jobs.csv")
        choose(self.lab, "Boundaries", "map.geojson")
        click(self.lab, "Fit")

    @rule(name=st.sampled_from(["Columbus crime", "Your own file…"]))
    def choose_data(self, name):
        choose(self.lab, "Data set", name)

    @rule(
        kind=INDEX,
        file=st.sampled_from(["people.csv", "monthly.csv"]),
        edits=st.lists(INDEX, min_size=2, max_size=4),
    )
    def add_a_step(self, kind, file, edits):
        if "Add a step" in labels(self.lab):
            kinds = self.lab._panels["Data"].steps.kinds.labels
            add_step(self.lab, title := at(kinds[:2] * 3 + kinds, kind))
            if title == "Add a table":
                choose(self.lab, "Table", file)
            for place, index in enumerate(edits):
                self.change(self.lab._panels["Data"].steps.form, place, index)
            self.fit(0)

    @rule(panel=st.sampled_from(["Weights", "Model"]), place=INDEX, index=INDEX)
    def change_a_setting(self, panel, place, index):
        self.change(self.lab._panels[panel].form, place, index)
        self.fit(index)

    def change(self, form, place, index):
        kinds = Picker | ipw.Dropdown | ipw.Checkbox | ipw.Textarea
        skipped = ("Neighbours", "Formula", "")
        found = [w for w in visible(form) if isinstance(w, kinds) and w.description not in skipped]
        if not found:
            return
        widget = at(found, place)
        if isinstance(widget, Picker):
            widget.chosen = [at(widget.labels, index)] if widget.labels else []
        elif isinstance(widget, ipw.Dropdown):
            widget.index = index % len(widget.options)
        else:
            widget.value = (
                at(TYPED, index) if isinstance(widget, ipw.Textarea) else not widget.value
            )
        self.lab.wait()

    @rule(index=INDEX)
    def remove_a_step(self, index):
        if steps := self.lab._session.recipe.steps:
            click(self.lab, f"Remove step {index % len(steps) + 1}")

    @rule(label=st.sampled_from(["Period", "Variable", "Map"]), index=INDEX)
    def choose_from_a_list(self, label, index):
        form = self.lab._maps if label == "Map" else self.lab._panels["Data"].last
        if label in labels(form) and (offered := options(form, label)):
            control(form, label).chosen = [at(offered, index)]
            self.lab.wait()

    @rule(model=st.sampled_from(MODELS), weights=st.sampled_from(RULES), index=INDEX)
    def choose_and_fit(self, model, weights, index):
        choose(self.lab, "Model", model)
        choose(self.lab, "Neighbours", weights)
        self.fit(index)

    @rule(index=INDEX)
    def fit(self, index):
        click(self.lab, "Fit")
        ways = [w for w in self.lab._side.children[1].ways.children if isinstance(w, ipw.Button)]
        if ways:
            at(ways, index).click()
            self.lab.wait()

    @rule(tab=st.sampled_from(["What if", "Plots", "Compare", "Weights", "Code"]), index=INDEX)
    def look_around(self, tab, index):
        open_tab(self.lab, tab)
        if len(regions := map_pane(self.lab).map.regions):
            click_region(self.lab, at(regions, index))

    @rule(label=st.sampled_from(["Undo", "Undo", "Redo"]), times=st.integers(1, 3))
    def undo(self, label, times):
        for _ in range(times):
            if not control(self.lab, label).disabled:
                click(self.lab, label)

    @rule(seed=st.integers(1, 3))
    def change_the_files_and_read_them_again(self, seed):
        write_office_files(Path(), seed)
        for _ in range(4):
            click(self.lab, "Fit")
            if "Use it as it is now" in labels(self.lab):
                click(self.lab, "Use it as it is now")

    @rule(saving_elsewhere=st.booleans())
    def reopen(self, saving_elsewhere):
        old = self.lab
        path = old.save("out/copy.spatemp", overwrite=True) if saving_elsewhere else old.path
        self.lab = new = Lab.open(path, autosave=True)
        new.wait()
        if not self.has_stale_files(new):
            assert new._session.analysis == old._session.analysis
            assert repr(new.fits) == repr(old.fits) and new.code == old.code
            assert text(new, "sl-legend") == text(old, "sl-legend")
        if saving_elsewhere:
            new.save("work.spatemp", overwrite=True)
        close(old)

    @rule()
    def save_the_notebook(self):
        lab = self.lab
        open_tab(lab, "Save")
        if (
            lab.fit is None
            or self.has_stale_files(lab)
            or len(lab.fits) < len(lab._session.analysis.fits)
        ):
            return
        Path("out/saved.ipynb").unlink(missing_ok=True)
        choose(lab, "File name", str(Path("out/saved").resolve()))
        click(lab, "Save")
        cells = [
            c.source for c in nbformat.read("out/saved.ipynb", 4).cells if c.cell_type == "code"
        ]
        names = {}
        os.chdir("out")
        try:
            for cell in cells:
                if "explore(" not in cell and "plot_map(" not in cell:  # they only draw
                    exec(cell, names)
        finally:
            os.chdir("..")
        assert repr(names["fit"]) == repr(lab.fit)
        assert repr(names.get("fits", lab.fits)) == repr(lab.fits)

    @staticmethod
    def has_stale_files(lab):
        """Undo can lead to a version of a file that is gone. Then the Lab must say so."""
        stale = []

        def check(file):
            try:
                file.verify()
            except sl.InputError:
                stale.append(file)
            return file

        with_files(lab._session.analysis, check)
        return bool(stale)

    @invariant()
    def all_agree(self):
        lab = self.lab
        assert "unexpected" not in message(lab), text(lab, "sl-message")
        assert loads(lab.path.read_bytes(), lab.path) == lab._session.analysis
        if lab.fit is None:
            return
        view = lab._views["Code"]
        lab._session.while_drawing(view.redraw)
        if "no longer gives this result" in view.body.value:
            assert self.has_stale_files(lab)
            return
        exec(lab.code, names := {})
        assert repr(names["fit"]) == repr(lab.fit)
        if "not yet fitted" not in view.body.value and lab._session.state.error is None:
            assert lab.data.frame.equals(lab.fit.data.frame)
            assert (lab.weights.sparse != names["w"].sparse).nnz == 0


TestWork = Work.TestCase
TestWork.settings = settings(
    max_examples=int(os.environ.get("SPATEMP_LAB_SEQUENCES", 10)),
    stateful_step_count=14,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking would take many minutes
    suppress_health_check=list(HealthCheck),
)
