"""The emulator's covariance function, which is a product over the inputs, and its derivatives.

    C(x, x′) = Π_j F_j,        F_j = 1 − a_j (1 − k_j)
    k_j = (1 + s_j (r + r²/3)) exp(−r),        r = ρ_j |x_j − x′_j|

The strength a_j is 0 for an input that does nothing, and the rate ρ_j says how fast its effect
changes. With smoothness s_j = 1, k_j is Matérn's 5/2 correlation; with 0 it is the exponential one,
which suits jumps. Between different classes, which are levels of text or a blank, k_j is 0.

Multiplied out, C has a term for each main effect and interaction, so it is an ANOVA kernel.

References
----------
Rasmussen and Williams (2006). Gaussian Processes for Machine Learning, section 4.2. MIT Press.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnpkit._compiled.compiling import kernel
from bnpkit._core.arrays import Floats, Integers

#: Derived: with positions and rates within these, exp(2 ρ x) cannot overflow.
MOST_POSITION, MOST_RATE = 10.0, 33.0
_PLACE, _UP, _DOWN, _CLASS = range(4)


@dataclass(frozen=True, eq=False)
class Points:
    """Values of the inputs, as a standardised position and a class, each by input and point."""

    positions: Floats
    classes: Floats

    def __len__(self) -> int:
        return self.positions.shape[1]

    def take(self, places: Integers | slice) -> Self:
        """Give some of the points."""
        return type(self)(self.positions[:, places], self.classes[:, places])

    def scaled(self, columns: Integers, rates: Floats) -> Floats:
        """Give ρx, exp(ρx), exp(−ρx) and the class, with shape (columns, 4, points).

        exp(−r) is then the lesser of two products, so the loops below call no exponential.
        """
        scaled = np.empty((len(columns), 4, len(self)))
        scaled[:, _PLACE] = self.positions[columns] * rates[:, None]
        scaled[:, _UP] = np.exp(scaled[:, _PLACE])
        scaled[:, _DOWN] = 1 / scaled[:, _UP]
        scaled[:, _CLASS] = self.classes[columns]
        return scaled


@kernel
def apply_factors(
    product: Floats, first: Floats, second: Floats, strength: Floats, smooth: Floats, divide: bool
) -> None:
    """Multiply or `divide` a matrix, in place, by the factor F of each of D inputs.

    Parameters
    ----------
    product : (M, N)
        The matrix, between two sets of points.
    first, second : (D, 4, M) and (D, 4, N)
        Those points, from `Points.scaled`.
    strength, smooth : (D,)
        a and s.
    """
    for i in range(len(product)):
        row = product[i]
        for j in range(len(strength)):
            a, s = strength[j], smooth[j]
            place, up, down = first[j, _PLACE, i], first[j, _UP, i], first[j, _DOWN, i]
            kind = first[j, _CLASS, i]
            places, ups, downs = second[j, _PLACE], second[j, _UP], second[j, _DOWN]
            kinds = second[j, _CLASS]
            for k in range(len(row)):
                r = abs(place - places[k])
                left, right = up * downs[k], down * ups[k]
                decay = left if left < right else right
                decay = decay if kind == kinds[k] else 0.0
                factor = 1 - a + a * decay * (1 + s * r * (1 + r * (1 / 3)))
                if divide:
                    row[k] /= factor
                else:
                    row[k] *= factor


@kernel
def derivatives(
    others: Floats,
    points: Floats,
    strength: Floats,
    smooth: Floats,
    inverse: Floats,
    alpha: Floats,
) -> tuple[Floats, Floats]:
    """Give tr(K⁻¹ ∂C) and ∂C α, for the derivatives by each input's log a, log ρ and s.

    Parameters
    ----------
    others : (N, N)
        C, from which each input's own factor is divided out.
    points : (D, 4, N)
        From `Points.scaled`.
    strength, smooth : (D,)
        a and s.
    inverse, alpha : (N, N) and (N,)
        K⁻¹ and K⁻¹ y.

    Returns
    -------
    (3, D) and (3, D, N)
    """
    inputs, count = len(strength), len(alpha)
    traces, moves = np.zeros((3, inputs)), np.empty((3, inputs, count))
    for i in range(count):
        row, weights = others[i], inverse[i]
        for j in range(inputs):
            a, s = strength[j], smooth[j]
            places, ups, downs = points[j, _PLACE], points[j, _UP], points[j, _DOWN]
            kinds = points[j, _CLASS]
            place, up, down, kind = places[i], ups[i], downs[i], kinds[i]
            trace_a = trace_rate = trace_s = move_a = move_rate = move_s = 0.0
            for k in range(count):
                r = abs(place - places[k])
                left, right = up * downs[k], down * ups[k]
                decay = left if left < right else right
                decay = a * decay if kind == kinds[k] else 0.0
                by_s = decay * r * (1 + r * (1 / 3))
                by_a = decay + s * by_s - a
                by_rate = decay * r * (s - 1 - s * (1 / 3) * r * (1 + r))
                rest = row[k] / (1 + by_a)
                traced, moved = rest * weights[k], rest * alpha[k]
                trace_a += by_a * traced
                trace_rate += by_rate * traced
                trace_s += by_s * traced
                move_a += by_a * moved
                move_rate += by_rate * moved
                move_s += by_s * moved
            traces[0, j] += trace_a
            traces[1, j] += trace_rate
            traces[2, j] += trace_s
            moves[0, j, i], moves[1, j, i], moves[2, j, i] = move_a, move_rate, move_s
    return traces, moves
