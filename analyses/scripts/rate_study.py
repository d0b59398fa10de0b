"""Measure how often the finding `unidentified_rate` is given, by the size of the true effect.

    python analyses/scripts/rate_study.py [REPLICATES]

Each series has AR(1) errors and one term with an estimated rate: a decay, a gradual step or a transfer function. The
size of its effect is the z statistic that it would have on average if the rate and the errors' model were known. The
finding is the fit's own, and a cross-check passes it on, so nothing needs to be sampled.
"""

import sys

import numpy as np
from scipy.signal import lfilter
from study import BURN_IN, arma, gaussian_noise, print_table

import armacheck as ac

EFFECT_SIZES = (0, 2, 4, 6, 10)
LENGTHS = (40, 100, 300)
KINDS = ("decay", "step", "transfer")


def outcome(seed: int, effect_size: float) -> tuple[int, bool, bool]:
    """Fit one series. Return its length, whether it has the finding, and whether the rate's Wald interval covers."""
    generator = np.random.default_rng([seed, 21])
    n_rows = LENGTHS[seed % len(LENGTHS)]
    kind = KINDS[seed // len(LENGTHS) % len(KINDS)]
    ar = generator.uniform(0, 0.8)
    rate = generator.uniform(0.2, 0.9)

    event_row = n_rows // 2
    rows = np.arange(n_rows)
    inputs = {"decay": rows == event_row, "step": rows >= event_row, "transfer": generator.normal(size=n_rows)}
    regressor = lfilter([1.0], [1.0, -rate], inputs[kind].astype(float))

    # Generalised least squares: whiten the constant and the regressor, and take the coefficient's standard error.
    whitened = lfilter([1.0, -ar], [1.0], [np.ones(n_rows), regressor])
    whitened[:, 0] *= np.sqrt(1 - ar**2)
    std_error = np.sqrt(np.linalg.inv(whitened @ whitened.T)[1, 1])
    y = effect_size * std_error * regressor + arma(gaussian_noise(generator, BURN_IN + n_rows), [ar])

    if kind == "transfer":
        term = ac.terms.transfer("x1", rate="mle", name="effect")
        fit = ac.ARIMA(y, (1, 0, 0), exog=inputs[kind], terms=[term]).fit()
    else:
        term = getattr(ac.terms, kind)(event_row, rate="mle", name="effect")
        fit = ac.ARIMA(y, (1, 0, 0), terms=[term]).fit()

    has_finding = any(finding.code == "unidentified_rate" for finding in fit.findings)
    lower, upper = fit.conf_int().loc["effect_rate"]
    return n_rows, has_finding, bool(lower <= rate <= upper)


def main(n_replicates: int = 450) -> None:
    """Print the share of series with the finding, for each size of effect."""
    rows = []
    for effect_size in EFFECT_SIZES:
        lengths, has_finding, covers = np.array([outcome(seed, effect_size) for seed in range(n_replicates)]).T
        by_length = [f"{has_finding[lengths == length].mean():.1%}" for length in LENGTHS]
        rows.append([effect_size, f"{has_finding.mean():.1%}", *by_length, f"{covers.mean():.0%}"])
    print_table(["true z", "finding", *(f"at n = {length}" for length in LENGTHS), "Wald covers the rate"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
