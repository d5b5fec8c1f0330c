"""What a report is about."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.report.markup import Markup, label, tag


class Comparison(NamedTuple):
    differs: np.ndarray  # per pair: the highest probability that one group has it and another not
    related: np.ndarray  # per two groups


@dataclass(frozen=True, eq=False)
class Subject:
    samples: list[Sample]
    groups: list[str]  # the samples' labels, if they are of groups
    target: int | None = None
    comparison: Comparison | None = None  # of several groups

    @property
    def first(self) -> Sample:
        """Groups have their columns, knowledge and settings in common."""
        return self.samples[0]

    @cached_property
    def names(self) -> list[str]:
        return display_names(self.first.model.table)

    def headed(self) -> Iterator[tuple[Markup, Sample]]:
        """Each sample, with a heading if there are several."""
        if len(self.samples) == 1:
            yield Markup(), self.first
        else:
            yield from zip((tag("h3", "Group ", label(g)) for g in self.groups), self.samples)
