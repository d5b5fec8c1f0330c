import matplotlib
import pytest

from tests.helpers import collider_table, fit

matplotlib.use("agg")


@pytest.fixture(scope="session")
def collider():
    return collider_table()


@pytest.fixture(scope="session")
def fitted(collider):
    return fit(collider)
