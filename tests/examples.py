"""Each model's own example."""

import functools

from spatemp_widgets.calls import Call, run_all
from spatemp_widgets.recipe import Recipe


def example(name):
    """The model, data, weights and further weights that the Lab's button for the example gives."""
    recipe = Recipe(Call("sl.datasets.columbus"), model=name).with_example()
    assert recipe.entry.tier != "downloaded"
    data = recipe.source.run()
    model = recipe.build_model(data)
    further = {k: run_all(calls, k, data=data) for k, calls in recipe.further_calls(model).items()}
    return model, data, run_all(recipe.weights_calls(), "w", data=data), further


@functools.cache
def fitted(name):
    model, data, w, further = example(name)
    return model.fit(data, w, **further)
