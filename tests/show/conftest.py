import warnings

import numpy as np
import pytest

from pgmpy_dbeg import EGGroupSearch
from tests.helpers import collider_table, fit_briefly


@pytest.fixture(scope="package")
def small():
    """Few rows and halves, so that its edges get several verdicts."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"scoring_method": "adaptive", "edge_prior": 0.5, "n_resamples": 6}
        return fit_briefly(collider_table(150), **options).posterior_


@pytest.fixture(scope="package")
def sites():
    """Only the north has c → d."""
    data = collider_table(3000).assign(site=["north", "<b>south"] * 1500)
    data.loc[1::2, "d"] = np.random.default_rng(0).permutation(data["d"][1::2])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        options = {"scoring_method": "adaptive", "seed": 0, "show_progress": False, "n_jobs": 1}
        return EGGroupSearch(n_iter=3000, **options).fit(data, groups="site")
