"""The terms of a regression on one input or several: lines, curves and their products."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Self

import numpy as np

from bnpkit._core.arrays import Floats, Integers
from bnpkit.runs.pair import Axis
from bnpkit.runs.table import Column

# Chosen, all of these, while working on `benchmarks.evppi`.
_MOST_TERMS, _RUNS_PER_TERM = 500, 3
_DEGREES_PER_ROOT = 4  # An input's highest degree, over the fourth root of the number of runs
_MOST_LEVELS = 100  # Rarer levels of text share a term.
_LINE_COST = 1.7  # A factor of degree k > 1 costs k + 1. So products of lines come early.
_REACH = 2  # A product may cost so many times as much as the dearest single function.
_MOST_SAMPLED = 100_000  # The runs on which functions are made orthonormal
_SQUEEZED = 0.1  # An input is squeezed if the middle 80% of its runs span so many deviations.
_FARTHEST_SQUARED = 4.0  # A line is clipped here before it is squared.
_COLLINEAR = 1e-6  # The share of a function's variance that must be new, for it to be kept
_PREFER_RAW = 4.0  # The χ² by which another scale must be straighter than the input's own


@dataclass(frozen=True, eq=False)
class Factors:
    """Orthonormal functions of one input.

    A number's first function is a line, on whichever scale the gains are straightest, and its
    second is that line's square. The others are cos(π k u), for the mid-rank u. A level of text,
    or a blank, has an indicator.
    """

    #: Each run's place among the input's values. Blanks come last.
    places: Integers
    #: By value, its place on the line and its mid-rank. For text, its rank by frequency.
    positions: Floats
    #: Turns the plain functions, after a constant, into orthonormal ones.
    rotation: Floats
    #: How wavy each of those is. A line and an indicator have degree 1.
    degrees: Integers
    is_text: bool

    @classmethod
    def of(cls, x: Column, gains: Floats, most: int) -> Self:
        """Choose up to about `most` functions of `x`, whose runs are in a random order."""
        present = x.present
        axis = Axis.of(x.take(np.flatnonzero(present)))
        places = np.full(len(present), len(axis.values))
        places[present] = axis.ranks
        if axis.unordered:
            _, first, counts = np.unique(places, return_index=True, return_counts=True)
            # Equally common levels stand as they first occur, so that their names play no part.
            positions = np.argsort(np.lexsort((first, -counts)))[:, None].astype(float)
            degrees = np.ones(min(most, len(counts)), int)
        else:
            line = _straightest(axis, gains[present])
            positions = np.vstack([np.column_stack([line, axis.mid_ranks]), [np.nan, np.nan]])
            degrees = np.array([1, *range(1, min(most, len(axis.values)) + 1)])
        plain = _plain(positions[places[:_MOST_SAMPLED]], len(degrees) + 1, axis.unordered)
        rotation, kept = _orthonormalising(plain @ plain.T / plain.shape[1])
        return cls(places, positions, rotation[:, 1:], degrees[kept[1:] - 1], axis.unordered)

    @property
    def costs(self) -> list[float]:
        """What each function costs as a factor of a product, whose cost is theirs multiplied."""
        line = max(_LINE_COST, np.count_nonzero(self.degrees == 1) / 2)
        return [line if degree == 1 else degree + 1.0 for degree in self.degrees.tolist()]

    def at(self, rows: slice | Integers) -> Floats:
        """Give the functions on these runs, by function and run."""
        plain = _plain(self.positions[self.places[rows]], len(self.rotation), self.is_text)
        return self.rotation.T @ plain


def _plain(positions: Floats, count: int, is_text: bool) -> Floats:
    """Give a constant, and then `count` − 1 functions of each run's position."""
    if is_text:
        return np.vstack([np.ones(len(positions)), np.arange(count - 1)[:, None] == positions.T])
    line, rank = positions.T
    square = np.clip(line, -_FARTHEST_SQUARED, _FARTHEST_SQUARED) ** 2
    waves = np.cos(np.pi * np.arange(1, count - 3)[:, None] * rank)
    functions = np.vstack([np.ones(len(line)), np.isnan(line), line, square, waves])
    return np.nan_to_num(functions[:count])


def _straightest(axis: Axis, gains: Floats) -> Floats:
    """Give each value's place on its own scale, or on one of ranks if the gains are straighter."""
    if len(axis.values) < 3:
        return np.arange(len(axis.values), dtype=float)
    scales = [axis.standard, axis.normal_scores, (axis.mid_ranks - 0.5) * 12**0.5]
    centred = gains - gains.mean(axis=0)
    total = max(float((centred**2).sum()), 1e-300)
    misfits = []
    for scale in scales:
        line = scale[axis.ranks] - scale[axis.ranks].mean()
        explained = ((line @ centred) ** 2).sum() / (line @ line) / total
        misfits.append(len(line) * np.log(max(1 - explained, 1e-9)))
    # On its own scale, an input with a far outlier has all its other runs at one point.
    squeezed = np.ptp(np.quantile(axis.standard[axis.ranks], [0.1, 0.9])) <= _SQUEEZED
    misfits[0] += np.inf if squeezed else -_PREFER_RAW
    return scales[int(np.argmin(misfits))]


def _orthonormalising(gram: Floats) -> tuple[Floats, Integers]:
    """Apply Gram and Schmidt's process, and give its rotation and the functions that it kept."""
    rotation, kept = np.zeros_like(gram), []
    for k in range(len(gram)):
        new = -rotation @ (gram[k] @ rotation)
        new[k] += 1
        if (square := new @ gram @ new) > _COLLINEAR * gram[k, k]:
            rotation[:, k] = new / np.sqrt(square)
            kept.append(k)
    return rotation[:, kept], np.array(kept)


#: For each factor of a term, its input and which of that input's functions it is.
Product = tuple[tuple[int, int], ...]


class Terms:
    """The simplest products of the inputs' functions, as many as the runs can support.

    Parameters
    ----------
    inputs, gains
        On runs in a random order.
    idle
        Further inputs, which get only a line and a square.
    indices
        Functions of the inputs, along each of which there is a curve.

    Attributes
    ----------
    blocks
        For each term, a number that it shares with the other terms in the same inputs.
    orders
        For each block, how many inputs it joins.
    degrees
        For each term, the product of its factors' degrees.
    uses
        By input and term, whether the one is a factor of the other.
    """

    def __init__(
        self,
        inputs: Sequence[Column],
        gains: Floats,
        idle: Sequence[Column] = (),
        indices: Sequence[Column] = (),
    ) -> None:
        budget = min(_MOST_TERMS, len(gains) // _RUNS_PER_TERM)
        waviest = round(_DEGREES_PER_ROOT * min(len(gains), _MOST_SAMPLED) ** 0.25)

        def factors(columns: Sequence[Column], most: int) -> list[Factors]:
            return [
                Factors.of(x, gains, min(_MOST_LEVELS if x.levels else most, budget))
                for x in columns
            ]

        self._factors = factors(inputs, waviest) + factors(idle, 2) + factors(indices, waviest)
        self._products = _cheapest(self._factors, len(inputs), budget)
        members = [tuple(j for j, _ in product) for product in self._products]
        numbers = {each: place for place, each in enumerate(dict.fromkeys(members))}
        self.blocks = np.array([numbers[each] for each in members], int)
        self.orders = np.array([len(each) for each in numbers], int)
        self.degrees = np.array(
            [math.prod(self._factors[j].degrees[k] for j, k in each) for each in self._products]
        )
        self.uses = np.array([[j in each for each in members] for j in range(len(inputs))])

    @property
    def lines(self) -> Integers:
        """The places of the terms that are a line in one input, or an indicator."""
        return np.flatnonzero((self.degrees == 1) & (self.orders[self.blocks] == 1))

    def at(self, rows: slice | Integers) -> Floats:
        """Give the terms on these runs, by term and run."""
        factors = [each.at(rows) for each in self._factors]
        terms = np.ones((len(self._products), factors[0].shape[1]))
        for term, product in zip(terms, self._products, strict=True):
            for j, k in product:
                term *= factors[j][k]
        return terms


def fewest_runs(inputs: int) -> float:
    """Count the runs that a group needs, if each input and each pair is to have a term."""
    terms = inputs * (inputs + 1) // 2 if inputs > 1 else 0
    return _RUNS_PER_TERM * terms if terms <= _MOST_TERMS else math.inf


def _cheapest(factors: Sequence[Factors], joined: int, budget: int) -> list[Product]:
    """List at most `budget` terms: the lines, and then each class of equal cost that fits whole.

    Only the first so many factors are `joined` in products. The others' terms come early.
    """
    costs = [each.costs for each in factors[:joined]]

    def products(limit: float, start: int = 0) -> Iterator[tuple[float, Product]]:
        for j in range(start, len(costs)):
            for k, cost in enumerate(takewhile(lambda cost: cost <= limit, costs[j])):
                yield cost, ((j, k),)
                for more, rest in products(limit / cost, j + 1):
                    yield cost * more, ((j, k), *rest)

    limit, dearest = 1.0, _REACH * max(max(each, default=0) for each in [[], *costs])
    joint: list[tuple[float, Product]] = []
    while len(joint) <= budget and limit < dearest:
        limit *= _LINE_COST
        joint = [each for each in products(limit * 1.001) if len(each[1]) > 1]
    classes: dict[tuple[float, int], list[Product]] = defaultdict(list)
    for j, each in enumerate(factors):
        for k, degree in enumerate(each.degrees):
            cost = costs[j][k] if j < joined else 1 - 1 / degree
            classes[0.0 if degree == 1 else cost, 1].append(((j, k),))
    for cost, product in joint:
        classes[round(cost, 6), len(product)].append(product)
    # If there are too many even of the lines, every input has one before any has two.
    chosen = sorted(classes.pop((0.0, 1), []), key=lambda each: each[0][1])[:budget]
    for _, members in sorted(classes.items()):
        if len(chosen) + len(members) <= budget:
            chosen += members
    return chosen
