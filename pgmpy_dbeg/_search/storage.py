"""Cloning and pickling an estimator, whose parameters are other libraries' objects."""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone

from pgmpy_dbeg._format import Plain, reading, stamped
from pgmpy_dbeg._model.knowledge import with_listed_tiers
from pgmpy_dbeg._pgmpy import is_bdeu
from pgmpy_dbeg._results.score import EGScore, copy_score, is_same_score
from pgmpy_dbeg._stored.table import read_index, write_index


class StoredEstimator(BaseEstimator):
    """For an estimator that holds its fitted model as ``_fit``."""

    _fit: Any
    _kind: str  # its name in a pickle's migration, which a subclass keeps

    @staticmethod
    def _read_fit(stored: Plain) -> Any:
        raise NotImplementedError

    def _keep(self, fit: Any) -> None:
        self.__dict__.update(fit.attributes(), _fit=fit)

    def __sklearn_clone__(self) -> Any:
        """pgmpy's scores copy their data when built, which scikit-learn's own `clone` refuses."""
        parameters = self._parameters()
        own = {n: copy_score(parameters.pop(n)) for n in {"scoring_method"} & parameters.keys()}
        own |= {n: clone(parameters.pop(n), safe=False) for n in {"estimator"} & parameters.keys()}
        twin = type(self)(**copy.deepcopy(parameters), **own)
        if "_choices" in vars(self):  # What `discover` chose is a setting, and no result.
            twin.__dict__["_choices"] = copy.deepcopy(vars(self)["_choices"])
        twin._request(self._requests())
        return twin

    def __getstate__(self) -> Plain:
        parameters, fit = self._parameters(), vars(self).get("_fit")
        score: Any = parameters.get("scoring_method")
        if is_bdeu(score):  # It does not pickle, so an EGScore that means the same takes its place.
            prior = ("bdeu", score.equivalent_sample_size, score.state_names)
            parameters["scoring_method"] = EGScore(score.data, *prior)
        chances = parameters.get("edge_prior")  # A classifier makes one, which is not the user's.
        if isinstance(chances, pd.DataFrame) and (chances.dtypes == np.float64).all():
            axes = list(map(write_index, chances.axes))
            parameters["edge_prior"] = {"chances": chances.to_numpy(), "axes": axes}
        rebuilt = fit.attributes() if fit else {}
        attributes = {  # What the user has added or changed.
            name: value
            for name, value in vars(self).items()
            if name not in (*parameters, "_fit", "_metadata_request")
            and not (name in rebuilt and _same(value, rebuilt[name]))
        }
        parts = {"requests": self._requests(), "fit": fit and fit.write()}
        return stamped({"parameters": parameters, **parts, "attributes": attributes})

    def __setstate__(self, state: Plain) -> None:
        with reading(self._kind, state) as state:
            self.__dict__.update(state["parameters"])
            match state["parameters"].get("edge_prior"):
                case {"chances": chances, "axes": axes}:
                    self.edge_prior = pd.DataFrame(chances, *map(read_index, axes))
            if state["fit"] is not None:
                self._keep(self._read_fit(state["fit"]))
            self.__dict__.update(state["attributes"])
            self._request(state["requests"])

    def _parameters(self) -> dict[str, Any]:
        parameters = self.get_params(deep=False)
        if "expert_knowledge" in parameters:
            parameters["expert_knowledge"] = with_listed_tiers(parameters["expert_knowledge"])
        return parameters

    def _requests(self) -> dict[str, dict[str, Any]]:
        """What ``set_fit_request`` and ``set_score_request`` were told."""
        if not hasattr(self, "_metadata_request"):
            return {}
        routing = self.get_metadata_routing()
        methods = filter(partial(hasattr, self), ("fit", "score"))
        return {method: dict(getattr(routing, method).requests) for method in methods}

    def _request(self, requests: dict[str, dict[str, Any]]) -> None:
        with config_context(enable_metadata_routing=True):
            for method, aliases in requests.items():
                if aliases:
                    getattr(self, f"set_{method}_request")(**aliases)


def _same(value: Any, rebuilt: Any) -> bool:
    if type(value) is not type(rebuilt):
        return False
    if isinstance(value, dict):
        return list(value) == list(rebuilt) and all(_same(value[k], rebuilt[k]) for k in value)
    if isinstance(value, EGScore):
        return is_same_score(value, rebuilt)
    if isinstance(value, nx.Graph):
        return bool(nx.utils.graphs_equal(value, rebuilt))
    if isinstance(value, pd.DataFrame):
        return value.equals(rebuilt)
    return value is rebuilt or np.array_equal(value, rebuilt)
