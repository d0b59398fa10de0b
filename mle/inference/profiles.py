"""Profile likelihoods, and the intervals that they give."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtri

from armacheck.mle.objectives import Likelihood
from armacheck.mle.search import Estimate, LocalMaximum, find_maxima
from armacheck.support.basics import DataError, ModelError, Vector
from armacheck.support.native import reusing_workspace

from .covariances import covariance

# The curve is followed this far below the interval's cut, so that a plot shows its tails.
TAIL = 2.5
MOST_STEPS, NEIGHBOURS, STARTS_AT_AN_END = 60, 3, 12
# So many first steps from the maximum, a curve that has stopped falling never reaches the cut.
FAR = 1e4


@dataclass(frozen=True, eq=False)
class Profile:
    """The highest log-likelihood at each value of one parameter, and the values that a likelihood ratio accepts."""

    name: str
    level: float
    curve: pd.Series
    """The log-likelihood, indexed by the parameter's value."""
    pieces: list[tuple[float, float]]
    """The accepted set: more than one interval when the likelihood has rival maxima."""

    @property
    def lower(self) -> float:
        """The lowest accepted value: −inf if the likelihood levels off above the cut."""
        return self.pieces[0][0]

    @property
    def upper(self) -> float:
        """The highest accepted value, or inf."""
        return self.pieces[-1][1]


@reusing_workspace()
def profile(estimate: Estimate, name: str, level: float, tail: float) -> Profile:
    """Walk both ways from each maximum above the cut that is not yet covered, since every piece holds one.

    The pieces are the same whatever the `tail`.
    """
    walker = _Walker(estimate, name, estimate.loglik - chdtri(1, 1 - level) / 2, tail)
    pieces: list[tuple[float, float]] = []
    for maximum in estimate.maxima:
        value = walker.value_at(maximum)
        if maximum.loglik > walker.cut and not any(low <= value <= high for low, high in pieces):
            low, high = (walker.walk(maximum, direction) for direction in (-1, 1))
            touching = [piece for piece in pieces if piece[0] <= high and low <= piece[1]]
            ends = [low, high, *(end for piece in touching for end in piece)]
            pieces = sorted([*(piece for piece in pieces if piece not in touching), (min(ends), max(ends))])
    # A branch can run beneath another, so the curve is their upper envelope.
    branches = [np.array(sorted(branch)).T for branch in walker.branches]
    values = np.unique(np.concatenate([branch[0] for branch in branches]))
    heights = np.max([np.interp(values, x, y, left=-np.inf, right=-np.inf) for x, y in branches], axis=0)
    return Profile(name, level, pd.Series(heights, pd.Index(values, name=name), name="loglik"), pieces)


@dataclass(eq=False)
class _Walker:
    estimate: Estimate
    name: str
    cut: float
    tail: float
    branches: list[list[tuple[float, float]]] = field(default_factory=list)

    def value_at(self, maximum: LocalMaximum) -> float:
        return float(self.estimate.likelihood.to_params(maximum.point)[self.place])

    @cached_property
    def place(self) -> int:
        return self.estimate.design.specification.names.index(self.name)

    @cached_property
    def rivals(self) -> list[tuple[float, Vector]]:
        """The parameter's value and the coefficients at each other maximum that could show in the curve."""
        high = [each for each in self.estimate.maxima[1:] if each.loglik > self.cut - TAIL]
        return [(self.value_at(each), self.estimate.likelihood.split(each.point)[1]) for each in high]

    def best_at(self, value: float, *near: Vector, others: int = 0) -> tuple[float, Vector]:
        """The highest log-likelihood with the parameter fixed, and the coefficients there.

        It is sought from `near`, from the nearest rival maxima, and from so many `others` of the search's starts.
        """
        closest = sorted(self.rivals, key=lambda rival: abs(rival[0] - value))[: NEIGHBOURS + others]
        first = [*near, *(coefficients for _, coefficients in closest)]
        try:
            with np.errstate(all="ignore"):
                likelihood = Likelihood(self.estimate.design.with_fixed({self.name: float(value)}))
                maxima = find_maxima(likelihood, len(first) + others, first)
        except (DataError, ModelError):
            maxima = []
        return (maxima[0].loglik, likelihood.split(maxima[0].point)[1]) if maxima else (-math.inf, near[0])

    def edge(self, direction: int) -> float:
        specification, block = self.estimate.design.specification, self.name.rstrip("0123456789")
        exact = specification.likelihood == "exact"
        if self.name == "lambda":
            return 10.0 * direction
        if self.name == "sigma2" and direction < 0:
            return 0.0
        if self.name not in specification.coefficient_names or (block.endswith("ar") and not exact):
            return math.inf * direction
        size = len(specification.coefficient_names[specification.blocks[block]])
        reach = math.comb(size, int(self.name.removeprefix(block)))
        return direction * reach * (1.0 if block.endswith("ma") and exact else 1 - 1e-9)

    def walk(self, maximum: LocalMaximum, direction: int) -> float:
        """Where the branch through `maximum` first falls below the cut; or the end of the parameter's range."""
        value, height, near = self.value_at(maximum), maximum.loglik, self.estimate.likelihood.split(maximum.point)[1]
        step, edge, end = self._first_step(), self.edge(direction), None
        branch, far = [(value, height)], FAR * step
        self.branches.append(branch)
        for _ in range(MOST_STEPS):
            if direction * (edge - value) <= 0 or height < self.cut - self.tail:
                break
            ahead = value + direction * step
            ahead = max(ahead, value / 2) if self.name == "sigma2" else ahead
            ahead = edge if direction * (ahead - edge) > 0 else ahead
            new_height, new_near = self.best_at(ahead, near)
            if end is None and new_height < self.cut:  # The ridge may fork here, so look around before stopping.
                new_height, new_near = self.best_at(ahead, near, others=STARTS_AT_AN_END)
                if new_height < self.cut:
                    end = self._crossing({value: height, ahead: new_height}, near, new_near)
            if abs(ahead - branch[0][0]) > far and abs(height - new_height) < 1e-3 * abs(new_height - self.cut):
                break  # Further out, it would fall by rounding alone.
            step *= 2.0 if height - new_height < 0.15 else 1.0
            value, height, near = ahead, new_height, new_near
            branch += [(value, height)] * math.isfinite(height)
        return float(edge if end is None else end)

    def _crossing(self, ends: dict[float, float], *nears: Vector) -> float:
        from scipy.optimize import brentq

        def root(height: float) -> float:
            """It is nearly linear in the value, so few steps are needed."""
            return math.sqrt(max(self.estimate.loglik - height, 0.0))

        def excess(value: float) -> float:
            height = ends[value] if value in ends else self.best_at(value, *nears)[0]
            return root(self.cut) - root(max(height, self.cut - 10.0))

        return float(brentq(excess, *ends, xtol=1e-5 * (max(ends) - min(ends))))

    def _first_step(self) -> float:
        estimate, place, free = self.estimate, self.place, self.estimate.design.specification.free
        rough = np.linalg.norm(
            estimate.likelihood.jacobian(estimate.point) * estimate.likelihood.scales(estimate.point), axis=1
        )
        guess, error = rough[free[:place].sum()], math.sqrt(covariance(estimate, "hessian")[place, place])
        return float(0.4 * (min(error, 3 * guess) if error > 0 else guess))
