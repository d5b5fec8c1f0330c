import matplotlib
import pytest

from tests.helpers import collider_table, fit

matplotlib.use("agg")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in ("enumeration", "project"):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def collider():
    return collider_table()


@pytest.fixture(scope="session")
def fitted(collider):
    return fit(collider)
