"""`discover`: one call from a raw table to a fitted search."""

from __future__ import annotations

import inspect
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.weights import read_weights
from pgmpy_dbeg._files.reading import read_table
from pgmpy_dbeg._messages import listing, named, spell
from pgmpy_dbeg._model.ends import with_ends
from pgmpy_dbeg._model.knowledge import named_in
from pgmpy_dbeg._search.base import BaseSearch
from pgmpy_dbeg._search.choosing.columns import Wishes, choose
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.options import check_options

RECOMMENDED: dict[str, Any] = {
    "scoring_method": "mixed",
    "bins": "auto",
    "missing": "impute",
    "n_resamples": 30,
    "max_time": 60,
    "seed": 0,
}
READING: dict[str, Any] = {"spellings": "keep"}  # The choices merge them, and say so.
_WORK_PER_SECOND, _LEAST_ROWS = 25_000, 2000  # Work is rows times columns to the power of 1.5.
_KEYWORDS = [name for name in inspect.signature(read_table).parameters if name != "path"]


def discover(
    data: Any, *, first: Any = None, last: Any = None, sample_weight: Any = None, **options: Any
) -> EGMCMCSearch:
    """Learn the posterior over graphs from a raw table, with the settings that we recommend.

    It leaves out identifiers, row numbers, free text, and columns that are constant, mostly missing
    or copies of another. It bins measurements, reads marks such as ``NA`` as missing, merges
    ``Yes`` with ``yes``, imputes missing values, keeps a tick box's blank as a level, and pools the
    rare labels of a column that has more than 20. It fits the mixed score and 30 random halves of
    the rows, and searches for about 60 seconds at most. If the table is too large for ``max_time``,
    it warns and takes a random sample of the rows. Each choice is printed, and stands in the
    posterior's summary and report. The choices may improve between releases.

    Parameters
    ----------
    data : pandas.DataFrame, another table, or the path of a file that `read_table` reads
        It is not changed.
    first, last : column name or list of them, optional
        Columns that no other column causes, such as age and sex, and columns that cause no other,
        such as an outcome. Edges within each set are free.
    sample_weight : array-like or column name, optional
        One per row: counts, or with ``weight_type="survey"`` a survey's weights.
    **options
        Any parameter of `EGMCMCSearch`, the ``interventions`` of its `fit`, and with a path any
        keyword of `read_table`. These two work on any table: ``drop`` names more columns to leave
        out, and ``keep`` names columns to take as labels, just as they are. A column that
        ``bins``, ``missing`` or ``expert_knowledge`` names is never left out, and a dict of
        ``bins`` or ``missing`` changes only the columns in it.

    Returns
    -------
    EGMCMCSearch
        Fitted. It treats new rows as it did these, and so do a further `fit` and a clone. So they
        may hold the columns that were left out, and a pooled column may have any label.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = [("yes", "wet")] * 40 + [("no", "dry")] * 50 + [("no", "wet")] * 10
    >>> data = pd.DataFrame(rows, columns=["rain", "grass"]).assign(day_id=range(100))
    >>> search = discover(data, first="rain", show_progress=False)
    >>> search.causal_graph_.directed_edges
    {('rain', 'grass')}
    """
    own = {name: options.pop(name, None) for name in ("drop", "keep", "interventions")}
    reading = {name: options.pop(name) for name in _KEYWORDS if name in options}
    known = [*inspect.signature(EGMCMCSearch).parameters][1:]
    if unknown := [name for name in options if name not in known]:
        every = named([*known, *dict.fromkeys([*own, *_KEYWORDS])])
        raise TypeError(f"discover got {named(unknown)}. Its options are {every}.")
    if isinstance(data, str | os.PathLike):
        data = read_table(data, **READING | reading)
    elif reading:
        raise TypeError(f"Only a file takes {named(reading)}, but data is a table.")
    frame = as_frame(data)
    lookup, names = Names(frame.columns.tolist()), frame.columns.tolist()

    def columns(given: Any, source: str) -> list[Hashable]:
        return [] if given is None else [names[v] for v in lookup.one_or_several(given, source)]

    search = EGMCMCSearch(**RECOMMENDED | options)
    drop = dict.fromkeys(columns(own["drop"], "drop"), "as asked")
    if isinstance(sample_weight, str) or sample_weight in lookup:
        [name] = columns(sample_weight, "sample_weight")
        sample_weight, drop[name] = frame[name], "the weights"
    wishes = Wishes(drop, columns(own["keep"], "keep"), merges="spellings" not in reading)
    set_up(search, frame, sample_weight, wishes, columns(first, "first"), columns(last, "last"))
    return search.fit(frame, interventions=own["interventions"], sample_weight=sample_weight)


def set_up(
    search: BaseSearch,
    frame: pd.DataFrame,
    sample_weight: Any,
    wishes: Wishes,
    first: Sequence[Hashable],
    last: Sequence[Hashable],
    may_sample: bool = True,
) -> None:
    """Make the choices for this table, and write them into the search."""
    check_options(search, {"sampler": "tempered"}, True)  # The fit checks what needs interventions.
    (usual_bins, bins), (usual_rule, rules) = _split(search, "bins"), _split(search, "missing")
    weights = read_weights(sample_weight, frame, search.weight_type)
    needed = [*wishes.needed, *rules, *named_in(search.expert_knowledge)]
    counts = None if weights is None or weights.dtype.kind == "f" else weights
    wishes = wishes._replace(binned=bins, needed=needed, wanted=[*first, *last])
    choices, measured, boxes = choose(frame, counts, wishes)
    kept = [name for name in frame.columns.tolist() if name not in choices.left_out]
    if len(kept) < 2:
        reasons = listing(f"{name!r} ({why})" for name, why in choices.left_out.items())
        way_to_keep = (
            f"A column stays if {spell('keep')}, {spell('bins')} or {spell('missing')} names it."
        )
        raise ValueError(
            f"A graph needs two columns, and the table has {len(kept)} that can be used."
            + f" These were left out: {reasons}. {way_to_keep}" * bool(reasons)
        )
    if not is_list_like(usual_bins):  # The fit refuses edges that are for no column.
        search.bins = dict.fromkeys(measured if usual_bins is not None else (), usual_bins) | bins
    search.missing = {...: usual_rule} | dict.fromkeys(boxes, "level") | rules
    search.expert_knowledge = with_ends(search.expert_knowledge, first, last, kept)
    if counts is None and may_sample and search.max_time is not None:
        choices = replace(choices, n_rows=_affordable_rows(len(kept), search.max_time))
    search._choices = asdict(choices)


def _affordable_rows(n_columns: int, seconds: float) -> int:
    """As many as leave time for some halves. It does not depend on the machine, so runs repeat."""
    return max(round(int(_WORK_PER_SECOND * seconds / n_columns**1.5), -2), _LEAST_ROWS)


def _split(search: BaseSearch, option: str) -> tuple[Any, dict[Hashable, Any]]:
    """An option's rule for the columns that it does not name, and its rules for those it does."""
    value = getattr(search, option)
    own = dict(value) if isinstance(value, Mapping) else {...: value}
    return own.pop(..., RECOMMENDED[option]), own
