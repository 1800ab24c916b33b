import os

import pytest
from hypothesis import settings

import nbhom

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def hansen():
    return nbhom.models.load("hansen")


@pytest.fixture(scope="session")
def mathiesen():
    return nbhom.models.load("mathiesen")
