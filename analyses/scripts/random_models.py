"""Models drawn at random over the whole region, with a series from each. Made with SciPy alone."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter

SHORTEST, LONGEST = 25, 500
TWISTS = {"plain": 0.8, "over-fitted": 0.2 / 3, "over-differenced": 0.2 / 3, "on the boundary": 0.2 / 3}


@dataclass(frozen=True)
class Case:
    y: np.ndarray
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    truth: dict[str, float]
    twist: str


def from_partials(partials: np.ndarray) -> np.ndarray:
    """A polynomial, from its constant term up, with no root inside the unit circle."""
    polynomial = np.ones(1)
    for partial in partials:
        polynomial = np.append(polynomial, 0.0) - partial * np.append(polynomial, 0.0)[::-1]
    return polynomial


def stationary(ar: np.ndarray, ma: np.ndarray, size: int, generator: np.random.Generator) -> np.ndarray:
    """From the stationary law, which no burn-in reaches when a root is next to the circle."""
    lags = max(ar.size, ma.size, 2) - 1
    ar, ma = (np.pad(each, (0, lags + 1 - each.size)) for each in (ar, ma))
    transition, loading = np.eye(lags, k=1), ma[1:] - ar[1:]
    transition[:, 0] = -ar[1:]
    values, vectors = np.linalg.eigh(solve_discrete_lyapunov(transition, np.outer(loading, loading)))
    state = vectors @ (np.sqrt(values.clip(0)) * generator.normal(size=lags))
    return lfilter(ma, ar, generator.normal(size=size), zi=state)[0]


def draw_case(generator: np.random.Generator) -> Case:
    """Orders up to (2,1,2)(1,1,1), partial autocorrelations uniform on (−1, 1), and log n uniform."""
    twist = generator.choice(list(TWISTS), p=list(TWISTS.values()))
    period = int(generator.choice([0, 4, 12], p=[0.7, 0.15, 0.15]))
    size = round(np.exp(generator.uniform(np.log(max(SHORTEST, 4 * period)), np.log(LONGEST))))
    p, d, q, *seasonal = (int(each) for each in generator.integers([3, 2, 3, 2, 2, 2]))
    seasonal_p, seasonal_d, seasonal_q = seasonal if period else (0, 0, 0)
    sizes = {"ar": p, "ma": q, "sar": seasonal_p, "sma": seasonal_q}
    partials = {block: generator.uniform(-1, 1, count) for block, count in sizes.items()}
    if twist == "on the boundary":
        block = "sma" if seasonal_q else "ma"
        partials[block] = np.append(partials[block][:-1], generator.choice([-1.0, 1.0]))
    blocks = {block: from_partials(each) for block, each in partials.items()}
    if twist == "over-differenced":
        d, blocks["ma"] = 1, np.convolve(from_partials(partials["ma"][:1]), [1.0, -1.0])
    if twist == "over-fitted":  # A last coefficient of 0 in the AR part, the MA part or both.
        for block in (["ar"], ["ma"], ["ar", "ma"])[generator.integers(3)]:
            blocks[block] = np.append(from_partials(partials[block][:1]), 0.0)

    ar, ma = (
        np.convolve(blocks[block], np.kron(blocks[f"s{block}"], np.eye(1, max(period, 1))[0])[: 1 + period])
        for block in ("ar", "ma")
    )
    y = stationary(ar, ma, size, generator)
    for lag in [1] * d + [period] * seasonal_d:
        y = lfilter([1.0], np.r_[1.0, np.zeros(lag - 1), -1.0], y)
    truth = {"mean": 0.0, "sigma2": 1.0} | {
        f"{block}{lag}": float(-value if block.endswith("ar") else value)
        for block, polynomial in blocks.items()
        for lag, value in enumerate(polynomial[1:], 1)
    }
    order = blocks["ar"].size - 1, d, blocks["ma"].size - 1
    return Case(y, order, (seasonal_p, seasonal_d, seasonal_q, period), truth, str(twist))
