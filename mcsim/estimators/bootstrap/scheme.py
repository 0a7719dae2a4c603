"""What every scheme gives, and the general path: make each draw's sample, and run the method on it again."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcsim.estimators.base import Method
from mcsim.estimators.inference import blank
from mcsim.kernels.lanes import LaneArray, numbers
from mcsim.kernels.rows import ESTIMATE, SE, STATISTIC, row_count
from mcsim.kernels.sample import Sample

_BATCH_BYTES = 2_000_000  # of the draws that one call of the method takes, to hide the cost of that call


class Question(NamedTuple):
    """The terms that one set of draws serves."""

    terms: Sequence[int]  # positions among the inner method's
    centres: Sequence[LaneArray]  # the value that each has in the world of the draws
    imposed: bool  # whether that world is made to fit them. If not, they are the estimates.


class Draws(NamedTuple):
    """(term, tile, draw) lanes. For a term with a statistic of its own, `gaps` holds that."""

    gaps: LaneArray  # estimate - centre
    spreads: LaneArray  # standard errors


@dataclass
class Scheme:
    count: int  # of draws
    method: Method  # as it runs on a draw's sample
    variables: tuple[str, ...]  # of that sample
    n: int
    levels: int
    one_at_a_time: bool  # for a method that is Python, or that has streams of its own

    def prepare(self, sample: Sample, question: Question) -> tuple:
        """What all of a sample's draws start from."""
        raise NotImplementedError

    def fill(self, sample: Sample, prepared: tuple, first: int, data: LaneArray) -> None:
        """(variable, draw and tile, time) lanes for the draws from `first` on. Tiles count fastest."""
        raise NotImplementedError

    def _numbers(self) -> int:
        return (len(self.variables) + 1) * self.n + sum(self.method.scratch.values())

    def scratch(self) -> Mapping[Hashable, int]:
        return {"bootstrap sample": 2 * self._numbers()}

    def empty(self, sample: Sample, question: Question) -> Draws:
        return Draws(*(sample.space.take(len(question.terms), sample.tiles, self.count) for _ in range(2)))

    def _stacked(self, sample: Sample, data: LaneArray, first: int) -> Sample:
        other, times = sample.over(self.variables, data), data.shape[1] // sample.tiles
        other.origin, other.tracebacks = (sample.origin[0] + b"draw %d" % first, sample.origin[1]), {}
        other.lost_draws = None
        if times > 1:
            other.tiles, other.count, other.broken = data.shape[1], data.shape[1] * (data.itemsize // 8), {}
            other.drawn = {name: np.tile(values, (times, 1)) for name, values in sample.drawn.items()}
        return other

    def draws(self, sample: Sample, question: Question) -> Draws:
        found, space, prepared = self.empty(sample, question), sample.space, self.prepare(sample, question)
        step = _BATCH_BYTES // (self._numbers() * sample.tiles * space.dtype.itemsize)
        step = 1 if self.one_at_a_time else max(1, step)
        for first in range(0, self.count, step):
            times = min(step, self.count - first)
            with space.borrowed(), space.stage(first / self.count, (first + times) / self.count):
                data = space.take(len(self.variables), times * sample.tiles, self.n)
                self.fill(sample, prepared, first, data)
                drawn = self._stacked(sample, data, first)
                blank(out := drawn.take(len(self.method.terms), row_count(self.levels)))
                self.method.compute(drawn, out)
                rows = np.moveaxis(numbers(out).reshape(times, sample.tiles, *numbers(out).shape[1:]), 0, -2)
                for j, (i, centre) in enumerate(
                    zip(question.terms, map(numbers, question.centres), strict=True)
                ):
                    gaps, spreads = (numbers(array)[j, :, first : first + times] for array in found)
                    own = has_own_statistic(self.method, i)
                    gaps[...] = rows[:, i, STATISTIC] if own else rows[:, i, ESTIMATE] - centre[:, None]
                    spreads[...] = rows[:, i, SE]
            sample.tracebacks = sample.tracebacks or drawn.tracebacks
            space.pulse((first + times) / self.count)
        return found


def has_own_statistic(method: Method, position: int) -> bool:
    """Whether a term's test is one, such as Wald's or Dickey and Fuller's, that cannot be centred afresh."""
    term = method.terms[position]
    return "estimate" not in term.gives or bool(term.null)
