"""The library's messages name Python arguments. Here they come to name flags."""

from __future__ import annotations

import ast
import re
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pgmpy_dbeg._messages import QUOTED

_KNOWLEDGE = "--require, --forbid or --tier"
_PHRASES = {  # that have no word-for-word counterpart
    ", or fit again with warm_start=True to go on": "",
    "Fit again with warm_start=True to go on. ": "",
    " Fit again with warm_start=True to go on.": "",
    " See posterior_.diagnostics.": "",
    " of posterior_.edge_table()": "",
    "use adjusted_effect": "use --target",
    "leave it None": "leave it out",
    "Leave n_iter and burn_in at None": "Leave out --n-iter and --burn-in",
    "until tol is": "until --tol is",
    "within tol": "within --tol",
    ', unless it is "auto" or None,': "",
    ", or None.": ".",
    "max_indegree, expert_knowledge or": "--max-indegree, --forbid, --tier or",
    "expert_knowledge": _KNOWLEDGE,
    "temporal_order": "--tier",
    "Use EGMCMCSearch for it": "Leave out --groups",
    "fit their column as a variable with EGMCMCSearch": "leave out --groups",
    "use EGDynamicSearch": "pass --time, --series or --lags",
    "Pass one row of each to EGMCMCSearch": "Keep one row of each, without --time and --series",
    "as series=.": "as --series.",
    "For relatedness_": "For the relatedness",
    "and drop the rest": "and --drop the rest",
    "give it the category dtype": "pass --keep COLUMN",
    "header=False": "--no-header",
    "header=True": "--header",
    'labels="original"': "--bif-labels original",
    'pass weight_type="survey"': "pass --survey-weights in place of --weights",
    "pandas.Categorical(values, categories, ordered=True), drop": "--order COLUMN=A,B,C, --drop",
    "pandas.Categorical(values, categories, ordered=True).": "--order COLUMN=A,B.",
    ", as pandas.from_dummies makes it": "",
    "make them missing values": "pass --na MARK",
    "pass it as sample_weight, and not as a column": "pass --weights COLUMN",
}
_OTHER_FLAGS = {"bins": "--bins", "sample_weight": "--weights"}
_OTHER_FLAGS |= {name: f"--{name}" for name in ("time", "series", "lags")}


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """``flags`` has the flag of each argument. The user's labels, which are quoted, stay."""
    flags = {**_OTHER_FLAGS, **flags}
    names = "|".join(flags)
    pattern = (
        rf"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})|{QUOTED}"
        rf'|missing=\{{(?P<box>{QUOTED}): "level", \.\.\.: "(?P<rule>\w+)"\}}'
        rf"|\bthe (?P<keyword>{names}) keyword\b"
        rf'|\b(?P<name>{names})\b(?:="(?P<word>\w+)"|(?P<sign>=)|\[(?P<key>{QUOTED})\])?'
    )

    def reword(found: re.Match[str]) -> str:
        name = found["name"]
        if found["box"]:
            own = shlex.quote(f"{ast.literal_eval(found['box'])}=level")
            return f"--missing {own} --missing {found['rule']}"
        if found["keyword"]:
            return flags[found["keyword"]]
        if name is None:
            return _PHRASES[found[0]] if found["phrase"] else found[0]
        if found["key"]:
            return f"{flags[name]} for {found['key']}"
        if found["word"] or found["sign"]:
            return f"{flags[name]} {found['word'] or ''}"
        is_prose = "_" not in name and found.start() > 0  # as in "has missing values"
        return name if is_prose else flags[name]

    return re.sub(pattern, reword, message)


@contextmanager
def naming_flags(
    flags: Mapping[str, str], admits: Callable[[Warning | str], bool] = lambda message: True
) -> Iterator[None]:
    """Reword the refusal of what runs inside, and those of its warnings that are admitted."""
    show = warnings.showwarning

    def show_reworded(message: Warning | str, *details: Any, **more: Any) -> None:
        if admits(message):
            show(with_flags(str(message), flags), *details, **more)

    warnings.showwarning = show_reworded
    try:
        yield
    except ValueError as error:
        raise ValueError(with_flags(str(error), flags)) from error
    finally:
        warnings.showwarning = show
