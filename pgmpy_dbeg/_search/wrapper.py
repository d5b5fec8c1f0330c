"""What the estimators that wrap an `EGMCMCSearch` share."""

from __future__ import annotations

from typing import Any, ClassVar

from sklearn.base import BaseEstimator, clone

from pgmpy_dbeg._search.estimator import EGMCMCSearch


class Wrapper(BaseEstimator):
    estimator: EGMCMCSearch | None
    _defaults: ClassVar[dict[str, Any]]  # the options of the search that None stands for

    def set_params(self, **parameters: Any) -> Any:
        """As in scikit-learn. With no estimator, ``estimator__...`` changes the default search."""
        is_nested = any(name.startswith("estimator__") for name in parameters)
        if is_nested and parameters.get("estimator", self.estimator) is None:
            parameters["estimator"] = self._default_search()
        return super().set_params(**parameters)

    def _default_search(self) -> EGMCMCSearch:
        return clone(EGMCMCSearch(**self._defaults))

    def _search(self) -> EGMCMCSearch:
        """A copy that may be changed."""
        if self.estimator is None:
            return self._default_search()
        if not isinstance(self.estimator, EGMCMCSearch):
            raise TypeError(
                f"estimator must be an EGMCMCSearch or None. Got a {type(self.estimator).__name__}."
                f" Write {type(self).__name__}(EGMCMCSearch(...)).fit(...)."
            )
        return clone(self.estimator)
