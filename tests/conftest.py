import pytest
from hypothesis import settings

import spatemp_lab as sl

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def columbus():
    return sl.datasets.columbus()


@pytest.fixture(scope="session")
def queen(columbus):
    return sl.weights.queen(columbus)
