"""The posterior over Markov equivalence classes of categorical Bayesian networks, for pgmpy."""

from sklearn.exceptions import ConvergenceWarning

from pgmpy_dbeg import metrics
from pgmpy_dbeg._files.reading import read_table
from pgmpy_dbeg._posterior.diagnostics import _new_diagnostics  # noqa: F401 (pickles name it)
from pgmpy_dbeg._results.posterior import EGPosterior
from pgmpy_dbeg._results.score import EGScore
from pgmpy_dbeg._search.classifier import EGClassifier
from pgmpy_dbeg._search.discover import discover
from pgmpy_dbeg._search.dynamic import EGDynamicSearch
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.groups import EGGroupSearch
from pgmpy_dbeg._show.bif import write_bif
from pgmpy_dbeg._simulate import simulate
from pgmpy_dbeg._stored import legacy as _legacy

_legacy.install(EGMCMCSearch, EGPosterior, EGScore)

__all__ = [
    "ConvergenceWarning",
    "EGClassifier",
    "EGDynamicSearch",
    "EGGroupSearch",
    "EGMCMCSearch",
    "EGPosterior",
    "EGScore",
    "discover",
    "metrics",
    "read_table",
    "simulate",
    "write_bif",
]
__version__ = "0.1.0"
