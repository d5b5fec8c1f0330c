"""What the searches share."""

from __future__ import annotations

from typing import Any

from sklearn.exceptions import ConvergenceWarning

from pgmpy_dbeg._data.ignored import point_out_y
from pgmpy_dbeg._data.tables import Given
from pgmpy_dbeg._inference.cautions import UNSTABLE_EDGES, findings
from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._posterior.verdict import explain_failure
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.learning import Learnt, learn
from pgmpy_dbeg._search.options import SearchOptions, check_options
from pgmpy_dbeg._search.storage import StoredEstimator


class BaseSearch(SearchOptions, StoredEstimator):
    def _fit_of(self, learnt: Learnt) -> Any:
        raise NotImplementedError

    def _learn(self, given: Given, y: Any = None, **changes: Any) -> None:
        """Fit, keep the result, and then warn. The ``changes`` are to the options."""
        options = check_options(self, changes, given.interventions is not None)
        point_out_y(y, given.X)
        earlier = vars(self).get("_fit")
        learnt = learn(given, options, earlier and earlier.resumable())
        self._keep(self._fit_of(learnt))
        warn_of_doubts(learnt)


def warn_of_doubts(learnt: Learnt) -> None:
    samples = {label: sample_of(fit.posterior) for label, fit in learnt.fits.items()}
    if not learnt.sampled.converged:
        label = max(samples, key=lambda label: samples[label].diagnostics.max_mcse)
        text = explain_failure(samples[label])
        if len(samples) > 1:
            errors = learnt.sampled.outcomes[-1].review.errors
            text += (
                f" That is for the least precise group, {label!r}. For the relatedness, the "
                f"largest standard error is {errors.max_mcse:.3f}, and the largest R-hat is "
                f"{errors.max_rhat:.2f}."
            )
        warn(text, ConvergenceWarning)
    for label, sample in samples.items():
        for found in findings(sample):
            # Most tables have some. Whoever did not ask for the halves reads it in the summary.
            if sample.model.table.choices and found.finding.startswith(UNSTABLE_EDGES):
                continue
            warn(str(found) + f" This is in the group {label!r}." * (len(samples) > 1))
