"""Measure how often `posterior_from` rejects draws that are right, and draws that are wrong in known ways.

    python analyses/scripts/external_draws_study.py [MODELS] [SEED]

Each model is drawn at random, as in coverage_study.py. A long run of the default sampler gives a pool of right draws.
A distortion of the pool gives wrong ones. Chains of several sizes are then made from each pool: at each step a chain
stays where it is with a fixed probability, which is its autocorrelation, and otherwise takes a new draw.

Any finding of the posterior makes a cross-check "inconclusive", so the findings are what is counted.
"""

import sys
from typing import NamedTuple
from unittest import mock

import numpy as np
import xarray as xr
from random_models import draw_case
from study import print_table, silence_warnings

import armacheck as ac
from armacheck.posterior import from_tree

N_MODELS = 100
# The thresholds were chosen on the seed 1.
SEED = 2
POOL_DRAWS = 3000


class Size(NamedTuple):
    """The size of a run, with its chains' autocorrelation at lag 1."""

    n_chains: int
    n_draws: int
    autocorrelation: float


class Distortion(NamedTuple):
    """A factor on the spread and a shift in standard deviations, of all parameters or of one chosen at random."""

    factor: float = 1.0
    shift: float = 0.0
    in_all: bool = True


SIZES = [Size(4, 1000, 0.5), Size(4, 1000, 0.8), Size(2, 500, 0.3), Size(4, 250, 0.5), Size(1, 500, 0.0)]
DISTORTIONS = {
    "right": Distortion(),
    "spread × 4/3, all": Distortion(factor=4 / 3),
    "spread × 4/3, one": Distortion(factor=4 / 3, in_all=False),
    "spread × 2/3, all": Distortion(factor=2 / 3),
    "spread × 2/3, one": Distortion(factor=2 / 3, in_all=False),
    "spread × 3/4, one": Distortion(factor=3 / 4, in_all=False),
    "centre ± 0.5 sd, all": Distortion(shift=0.5),
    "centre ± 0.5 sd, one": Distortion(shift=0.5, in_all=False),
}


def distort(pool: np.ndarray, distortion: Distortion, generator: np.random.Generator) -> np.ndarray:
    """Stretch the draws (draws, parameters) about their mean, and shift each parameter in a random direction."""
    n_parameters = pool.shape[1]
    is_distorted = distortion.in_all | (np.arange(n_parameters) == generator.integers(n_parameters))
    stretches = (distortion.factor - 1) * (pool - pool.mean(axis=0))
    shifts = distortion.shift * pool.std(axis=0) * generator.choice([-1, 1], n_parameters)
    return pool + is_distorted * (stretches + shifts)


def make_tree(pool: np.ndarray, names: list[str], size: Size, generator: np.random.Generator) -> xr.DataTree:
    """Make autocorrelated chains from the rows of the pool."""
    moves = generator.random((size.n_chains, size.n_draws)) >= size.autocorrelation
    moves[:, 0] = True
    chains = generator.permutation(pool)[moves.cumsum().reshape(moves.shape) - 1]
    variables = {name: (("chain", "draw"), chains[..., index]) for index, name in enumerate(names)}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})


def run_model(replicate: int, seed: int) -> np.ndarray:
    """Return (distortions, sizes, 2): whether the draws were rejected, and whether some were outside the support."""
    generator = np.random.default_rng([seed, replicate])
    case = draw_case(generator)
    model = ac.ARIMA(case.y, case.order, case.seasonal_order)
    pool = model.sample(POOL_DRAWS, seed=1 + replicate).draws

    # Every call would repeat the same reference run, since its seed is fixed. So that run is made once.
    reference = model.sample(seed=from_tree.DEFAULT_SEED)
    outcomes = np.zeros((len(DISTORTIONS), len(SIZES), 2), bool)
    for row, distortion in enumerate(DISTORTIONS.values()):
        for column, size in enumerate(SIZES):
            distorted = distort(pool.to_numpy(), distortion, generator)
            with mock.patch.object(from_tree, "sample", return_value=reference) as reference_run:
                posterior = model.posterior_from(make_tree(distorted, list(pool.columns), size, generator))
            # Draws outside the support are rejected with no reference run.
            outcomes[row, column] = (bool(posterior.findings), not reference_run.called)
    return outcomes


def main(n_models: int = N_MODELS, seed: int = SEED) -> None:
    """Print the percentage of runs that are rejected, for each distortion and size."""
    silence_warnings()
    outcomes = np.array([run_model(replicate, seed) for replicate in range(n_models)])
    is_rejected = outcomes[..., 0]
    is_inside = ~outcomes[..., 1]

    rows = []
    for row, name in enumerate(DISTORTIONS):
        by_size = [f"{100 * rate:.0f}" for rate in is_rejected[:, row].mean(axis=0)]
        inside_runs = is_rejected[:, row][is_inside[:, row]]
        overall = f"{100 * is_rejected[:, row].mean():.1f}"
        rows.append([name, *by_size, overall, f"{100 * inside_runs.mean():.1f} of {inside_runs.size}"])
    sizes = [f"{size.n_chains} × {size.n_draws}, ρ = {size.autocorrelation:g}" for size in SIZES]
    print_table(["draws", *sizes, "all runs", "runs inside the support"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
