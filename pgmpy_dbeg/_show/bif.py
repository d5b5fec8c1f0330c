"""Networks as BIF files that pgmpy reads, and by default pyAgrum too."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from anyascii import anyascii
from pgmpy.models import DiscreteBayesianNetwork

from pgmpy_dbeg._messages import check_choice, listing, named, printable, spell, warn

LABEL_CHOICES = ("portable", "original")

# pyAgrum knows no quotes. It takes whole numbers as states, and otherwise only ASCII words that
# do not begin like a decimal number and are not keywords.
_WHOLE_NUMBER = re.compile(r"[-+]?[0-9]+")
_WORD_START = re.compile(r"[A-Za-z_]|[0-9]+[A-DF-Za-df-z_]")
_NOT_IN_WORD = re.compile(r"[^A-Za-z0-9_.?%-]")
_KEYWORDS = "default discrete network probability property table type variable".split()
# pgmpy finds these two keywords inside a name, if what follows could be a number.
_HIDDEN_KEYWORD = re.compile(r"(tabl|defaul)(?=[et][-.\deE])")
# Some signs end a label for pgmpy. A label that has one loses all the signs of BIF's syntax.
_ENDS_LABEL = re.compile(r'[,"){}]|/[/*]')
_SYNTAX = re.compile(r'[,;|"(){}\\]|/(?=[/*])')
_SPARE_STATE = "never"  # pyAgrum refuses a variable with one state.

_INTERVAL = re.compile(r"([(\[])([-+.\w]+), ?([-+.\w]+)([)\]])")
_BOUNDS = {"(": ">", "[": ">=", ")": "<", "]": "<="}
_SIGNS = {"<=": "le", ">=": "ge", "<": "lt", ">": "gt", "=": "eq", "+": "plus", "-": "minus"}
# A hyphen is a sign only before a number, and a plus is none in an exponent.
_SIGN = re.compile(r" *([<>]=?|=|(?<!\de)\+|(?<![\w.%)\]])-(?=\.?\d|inf\b)) *")

_Speller = Callable[[Hashable, bool], str]


def write_bif(
    network: DiscreteBayesianNetwork, path: str | os.PathLike[str], labels: str = "portable"
) -> None:
    """Save a network as a BIF file that pgmpy and pyAgrum read back with the same CPDs.

    BIF has no way to quote a label. So a name or state that either reader would refuse is
    respelt, as ``<18`` is to ``lt_18``, and a warning lists the changes. Labels stay distinct,
    and variables and states keep their order. A variable with one state, which pyAgrum refuses,
    gets a second, ``never``, with probability 0.

    Parameters
    ----------
    network : pgmpy.models.DiscreteBayesianNetwork
        With a CPD for every node, such as ``EGMCMCSearch.to_bayesian_network()`` returns.
    path : str or path
        A file that is already there is replaced.
    labels : {"portable", "original"}, default="portable"
        ``"original"`` writes for pgmpy alone, in UTF-8. It keeps every label that pgmpy reads
        back, such as ``18-29`` and ``very high``, and adds no state.
    """
    if not isinstance(network, DiscreteBayesianNetwork):
        raise TypeError(
            "network must be a DiscreteBayesianNetwork, such as search.to_bayesian_network() "
            f"returns. Got a {type(network).__name__}."
        )
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file. Got {path!r}.")
    is_portable = check_choice("labels", labels, LABEL_CHOICES) == "portable"
    network.check_model()
    own = {node: network.get_cpds(node).state_names[node] for node in network.nodes}
    constant = [node for node in own if is_portable and len(own[node]) == 1]
    padded = own | {node: [*own[node], _SPARE_STATE] for node in constant}
    names, states = _spell(padded, _portable_word if is_portable else _original_word)
    Path(path).write_text(_text(network, names, states), encoding="utf-8")

    if changes := _changes(own, names, states):
        could_keep = changes.keys() - _changes(own, *_spell(own, _original_word)).keys()
        hint = f" If only pgmpy is to read it, {spell('labels', 'original')} keeps more of them."
        warn(
            f"BIF cannot hold every label, so {Path(path).name} has "
            f"{listing(changes.values(), 10)}.{hint if could_keep else ''}"
        )
    if constant:
        warn(
            f"pyAgrum needs two states per variable, so {Path(path).name} gives {named(constant)} "
            "a second one, with probability 0."
        )


def _text(
    network: DiscreteBayesianNetwork, names: dict[Hashable, str], states: dict[Hashable, list[str]]
) -> str:
    lines = ["network pgmpy_dbeg {", "}"]
    for node, words in states.items():
        lines += [
            f"variable {names[node]} {{",
            f"    type discrete [ {len(words)} ] {{ {', '.join(words)} }};",
            "}",
        ]
    for cpd in network.get_cpds():
        child, *parents = cpd.variables
        given = f" | {', '.join(names[parent] for parent in parents)}" if parents else ""
        lines.append(f"probability ( {names[child]}{given} ) {{")
        rows = product(*(states[parent] for parent in parents))
        # A spare state has probability 0, and as a parent's it repeats the real one's rows.
        table = np.broadcast_to(
            np.array(cpd.values.tolist()),
            [len(cpd.values), *(len(states[parent]) for parent in parents)],
        ).reshape(len(cpd.values), -1)
        table = np.pad(table, [(0, len(states[child]) - len(table)), (0, 0)])
        for row, values in zip(rows, table.T.tolist()):
            start = f"( {', '.join(row)} )" if parents else "table"
            lines.append(f"    {start} {', '.join(map(repr, values))};")
        lines.append("}")
    return "\n".join(lines) + "\n"


def _spell(
    labels: dict[Hashable, list[Hashable]], word: _Speller
) -> tuple[dict[Hashable, str], dict[Hashable, list[str]]]:
    """The words for the variables, and for each one's states."""
    names = dict(zip(labels, _distinct_words(list(labels), word, is_name=True)))
    return names, {node: _distinct_words(labels[node], word, is_name=False) for node in labels}


def _changes(
    labels: dict[Hashable, list[Hashable]],
    names: dict[Hashable, str],
    states: dict[Hashable, list[str]],
) -> dict[Hashable, str]:
    spelt = [*names.items(), *(pair for v in labels for pair in zip(labels[v], states[v]))]
    return {label: f"{label!r} as {word!r}" for label, word in spelt if word != str(label)}


def _distinct_words(labels: Sequence[Hashable], word: _Speller, is_name: bool) -> list[str]:
    """A word for each label. Where two clash, one that needed no change keeps its spelling."""
    words = [word(label, is_name) for label in labels]
    if len(words) == 1:  # Where no comma separates states, pgmpy splits at spaces.
        words = [words[0].replace(" ", "_")]
    fold = str.lower if is_name else str  # pgmpy matches names in any case.
    taken = set()
    for i in sorted(range(len(words)), key=lambda i: words[i] != str(labels[i])):
        while fold(words[i]) in taken:
            words[i] = word(f"{words[i]}_", is_name)  # "-3_" would be no portable word.
        taken.add(fold(words[i]))
    return words


def _original_word(label: Hashable, is_name: bool) -> str:
    word = printable(label).strip() or "_"
    if _ENDS_LABEL.search(word) or (is_name and "|" in word):
        word = _SYNTAX.sub("_", word)
    return _HIDDEN_KEYWORD.sub(r"\1_", word.replace(" ", "_")) if is_name else word


def _portable_word(label: Hashable, is_name: bool) -> str:
    text = printable(label).replace("≤", "<=").replace("≥", ">=").replace("≠", " ne ")
    text = anyascii(text).strip()
    if not is_name and _WHOLE_NUMBER.fullmatch(text):
        return text
    if (interval := _INTERVAL.fullmatch(text)) and ("[" in text or "]" in text):
        opening, low, high, closing = interval.groups()
        text = f"{_BOUNDS[opening]}{low} {_BOUNDS[closing]}{high}"
    word = _NOT_IN_WORD.sub("_", _spell_signs(text))
    if not _WORD_START.match(word):
        word = f"_{word}"
    if word in _KEYWORDS:
        word += "_"
    return _HIDDEN_KEYWORD.sub(r"\1_", word) if is_name else word


def _spell_signs(text: str) -> str:
    pieces = _SIGN.split(text)
    pieces[1::2] = [_SIGNS[sign] for sign in pieces[1::2]]
    return " ".join(filter(None, pieces))
