"""Each model's own example."""

import functools

from spatemp_widgets.calls import Call, run_all
from spatemp_widgets.recipe import Recipe


def example(name):
    """The model, data and weights that the Lab's button for the example gives."""
    recipe = Recipe(Call("sl.datasets.columbus"), model=name).with_example()
    assert recipe.entry.tier != "downloaded"
    data = recipe.source.run()
    return recipe.build_model(data), data, run_all(recipe.weights_calls(), "w", data=data)


@functools.cache
def fitted(name):
    model, data, w = example(name)
    return model.fit(data, w)
