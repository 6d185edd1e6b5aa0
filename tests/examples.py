"""Each model's own example."""

import functools

from spatemp_widgets.analysis import edits, models, script
from spatemp_widgets.analysis.document import Analysis
from spatemp_widgets.analysis.runner import Runner


def example(name):
    """The model, data, weights and further weights that the Lab's button for the example gives."""
    recipe = edits.with_example(Analysis(edits.fresh_recipe("columbus", name))).recipe
    assert models.catalogue_entry(recipe).tier != "downloaded"
    scope = Runner({}).scope()
    data = scope.run(script.data_lines(recipe))["data"]
    lines, model, further = script.fit_lines(models.spelled_out(recipe, data))
    scope.run(lines)
    return model, scope["data"], scope["w"], {keyword: scope[keyword] for keyword in further}


@functools.cache
def fitted(name):
    model, data, w, further = example(name)
    return model.fit(data, w, **further)
