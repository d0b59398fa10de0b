import pytest
from hypothesis import HealthCheck, settings

import armacheck as ac

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=80, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def huron():
    return ac.datasets.load("lake_huron")
