"""The posterior over Markov equivalence classes of categorical Bayesian networks, for pgmpy."""

from sklearn.exceptions import ConvergenceWarning

from pgmpy_dbeg import metrics
from pgmpy_dbeg._bif import write_bif
from pgmpy_dbeg._groups.estimator import EGGroupSearch
from pgmpy_dbeg._posterior.diagnostics import _new_diagnostics  # noqa: F401 (pickles name it)
from pgmpy_dbeg._posterior.posterior import EGPosterior
from pgmpy_dbeg._scoring.score import EGScore
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._simulate import simulate
from pgmpy_dbeg._stored import legacy as _legacy  # noqa: F401 (opens older pickles)

__all__ = [
    "ConvergenceWarning",
    "EGGroupSearch",
    "EGMCMCSearch",
    "EGPosterior",
    "EGScore",
    "metrics",
    "simulate",
    "write_bif",
]
__version__ = "0.1.0"
