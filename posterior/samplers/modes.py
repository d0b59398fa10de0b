"""The posterior's modes on the sampler's scale, reached from the maxima of the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from armacheck.mle.objectives import information
from armacheck.mle.optimizers import StoppingRules
from armacheck.mle.search import LocalMaximum, ascend
from armacheck.support.basics import Matrix, ModelError, Vector

from .density import Density

MOST_MODES, DEEPEST_DROP = 16, 15.0
# A standard deviation beyond this, on the sampler's scale, is no longer a local matter.
WIDEST = 2.0


@dataclass(frozen=True, eq=False)
class Mode:
    """A normal approximation, with covariance root @ root.T, and its share of the posterior by that measure."""

    position: Vector
    root: Matrix
    share: float

    def distances(self, positions: Matrix) -> Vector:
        """Squared, in standard deviations."""
        return np.asarray((((positions - self.position) @ np.linalg.inv(self.root).T) ** 2).sum(axis=1))


def find_modes(density: Density, maxima: Sequence[LocalMaximum]) -> list[Mode]:
    """Largest share first."""
    nobs, size = density.priors.likelihood.design.nobs, density.size
    maxima = [each for each in maxima if each.loglik > maxima[0].loglik - DEEPEST_DROP][:MOST_MODES]
    starts, found = np.array([density.locate(each.point, min(0.02, 1 / nobs)) for each in maxima]), list[Mode]()
    for beginnings in (starts, np.zeros((1, size))):  # The middle of every range is only a last resort.
        rules = StoppingRules(1e-4, 300, 0.0, len(beginnings))
        for end in () if found else ascend(density.objective, density.cost, beginnings, np.eye(size) / nobs, rules):
            if not np.isfinite(end.value) or any(mode.distances(end.point[None])[0] < 0.5 for mode in found):
                continue
            curvature = information(density.values_and_gradients, end.point, np.full(size, nobs**-0.5))
            values, vectors = np.linalg.eigh(curvature if np.isfinite(curvature).all() else nobs * np.eye(size))
            spreads = np.maximum(values, WIDEST**-2) ** -0.5
            found.append(Mode(end.point, vectors * spreads, end.value + np.log(spreads).sum()))
    if not found:
        raise ModelError("The priors give no weight to any point that was tried. Widen them.")
    shares = softmax([mode.share for mode in found])
    return [Mode(found[i].position, found[i].root, float(shares[i])) for i in np.argsort(-shares)]


def starting_points(density: Density, modes: list[Mode], chains: int, generator: np.random.Generator) -> Matrix:
    """Scattered around the modes that matter, in turn, so that chains which cannot cross will disagree."""
    weighty = [mode for mode in modes if mode.share > 0.02]
    points = []
    for chain in range(chains):
        mode = weighty[chain % len(weighty)]
        step, floor = mode.root @ generator.standard_normal(density.size), density.values(mode.position[None])[0]
        while density.values((mode.position + step)[None])[0] < floor - 2 * density.size - 5:
            step /= 2
        points.append(mode.position + step)
    return np.array(points)


def missed_share(modes: list[Mode], positions: Matrix) -> float:
    """The share of the largest mode that the draws should have visited and did not, or 0."""
    for mode in (each for each in modes if each.share > 0.05 and len(modes) > 1):
        # Half of a normal law lies within this squared distance. Visiting a fiftieth as often is no chance.
        visits = np.mean(mode.distances(positions) < mode.position.size)
        if visits < mode.share / 100:
            return mode.share
    return 0.0
