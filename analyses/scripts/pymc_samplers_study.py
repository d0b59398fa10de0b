"""Check that each of PyMC's samplers agrees with the default one, and that its draws serve every later step.

    python analyses/scripts/pymc_samplers_study.py [MODEL ...]

It needs the extra `jax`. Without names it runs all the models. The times are processor seconds, and include building
and compiling the PyMC model and testing the draws. With an empty cache they include more compiling.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import arviz as az
import numpy as np
import pymc as pm
import pymc.sampling.jax  # It is imported here so that no sampler's time includes that.
from study import BURN_IN, arma, print_table, silence_warnings

import armacheck as ac

SEED = 1
SAMPLERS = ("pymc", "nutpie", "numpyro", "blackjax", "pm.sample_smc")
# Each parameter's distribution is compared at these quantiles. Unlike its mean, they are stable under heavy tails.
PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
# Of the study's 250 or so comparisons, one would pass this limit by chance in fewer than 2% of its runs.
MAX_STANDARD_ERRORS = 4.0
HEADER = ("model", "sampler", "largest difference", "agrees", "verdict", "later steps", "seconds", "÷ default's")


def models() -> dict[str, ac.ARIMA]:
    """Return a regular model, one near a unit root, and a seasonal one with gaps."""
    persistent = 10 + arma(np.random.default_rng(SEED).normal(size=BURN_IN + 100), ar=[0.97])
    airline = np.log(ac.datasets.load("airline"))
    airline.iloc[[20, 57, 58, 100]] = np.nan
    return {
        "regular": ac.ARIMA(ac.datasets.load("lh"), (1, 0, 0)),
        "near-unit-root": ac.ARIMA(persistent, (1, 0, 0)),
        "seasonal-gaps": ac.ARIMA(airline, (0, 1, 1), (0, 1, 1, 12)),
    }


def draw(model: ac.ARIMA, sampler: str) -> "ac.Posterior":
    """Sample with all the defaults, or as a user of PyMC's sequential Monte Carlo would."""
    if sampler != "pm.sample_smc":
        return model.sample(seed=SEED, sampler=sampler)
    # A process in which JAX has run must not fork, so the chains run one after another.
    idata = pm.sample_smc(model=model.to_pymc(), chains=4, cores=1, random_seed=SEED, progressbar=False)
    return model.posterior_from(idata)


def largest_difference(posterior: "ac.Posterior", reference: "ac.Posterior") -> float:
    """Return the largest difference between two sets of draws, in Monte Carlo standard errors.

    What is compared is the share of each parameter's draws that lie below each of the reference's quantiles.
    """
    differences = []
    for name in reference.draws:
        chains = [result.idata["posterior"][name].to_numpy() for result in (posterior, reference)]
        for quantile in np.quantile(chains[1], PROBABILITIES):
            is_below = [(values < quantile).astype(float) for values in chains]
            standard_error = np.hypot(*(float(az.mcse(indicator)) for indicator in is_below))
            differences.append(abs(is_below[0].mean() - is_below[1].mean()) / standard_error)
    return max(differences)


def serves_later_steps(check: "ac.CrossCheck") -> bool:
    """Return whether the draws give a finite forecast and a report, and are unchanged by saving and loading."""
    posterior = check.posterior
    has_forecast = np.isfinite(posterior.forecast(12).to_numpy()).all()
    with TemporaryDirectory() as folder:
        check.to_html(Path(folder, "report.html"))
        has_report = "Verdict" in Path(folder, "report.html").read_text(encoding="utf-8")
        posterior.save(Path(folder, "posterior.nc"))
        is_unchanged = ac.load(Path(folder, "posterior.nc")).draws.equals(posterior.draws)
    return bool(has_forecast and has_report and is_unchanged)


def compare_samplers(label: str, model: ac.ARIMA) -> list[list[object]]:
    """Return the table's rows for one model: the default sampler's, and then each other's."""
    fit = model.fit()
    model.sample(seed=SEED)  # This loads the compiled code, which the times should not include.
    start = time.process_time()
    reference = model.sample(seed=SEED + 1)
    default_seconds = time.process_time() - start
    rows: list[list[object]] = [
        [label, "default", "", "", ac.cross_check(fit, reference).verdict, "", f"{default_seconds:.2f}", 1]
    ]

    for sampler in SAMPLERS:
        start = time.process_time()
        posterior = draw(model, sampler)
        seconds = time.process_time() - start

        difference = largest_difference(posterior, reference)
        check = ac.cross_check(fit, posterior)
        agrees = "yes" if difference < MAX_STANDARD_ERRORS else "NO"
        later_steps = "pass" if serves_later_steps(check) else "FAIL"
        times = [f"{seconds:.1f}", f"{seconds / default_seconds:.0f}"]
        rows.append([label, sampler, f"{difference:.1f}", agrees, check.verdict, later_steps, *times])
        print(*rows[-1], *(finding.message for finding in posterior.findings), file=sys.stderr)
    return rows


def main(labels: list[str]) -> None:
    """Print the table, and each row on standard error as soon as it is known."""
    silence_warnings()
    all_models = models()
    print_table(HEADER, [row for label in labels or all_models for row in compare_samplers(label, all_models[label])])


if __name__ == "__main__":
    main(sys.argv[1:])
