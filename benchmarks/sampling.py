"""The PyMC model and `sample()` beside pymc-extras, for ARMA(2,1) with n = 200 and 4 × 1,000 draws.

    python benchmarks/sampling.py PYTHON_WITH_PYMC_EXTRAS

pymc-extras pins an older PyMC, so it needs an environment of its own. Both sides start with an empty cache.
"""

import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import HERE, arma, print_table, run, run_json, seconds  # isort: skip

import numpy as np


def measure() -> None:
    import armacheck as ac

    first, *others = (ac.ARIMA(arma(200, [0.5, 0.2], [0.4], seed), (2, 0, 1)) for seed in range(6))
    cold, rates = seconds(lambda: first.sample(seed=1)), []
    for model in others:
        start = time.perf_counter()
        posterior = model.sample(seed=1)
        rates.append((time.perf_counter() - start) ** -1 * posterior.summary()["ess_bulk"].min())
    sys.path.append(str(HERE / "peers"))
    from density import microseconds

    density = microseconds(first.to_pymc(), first.sample(seed=1).idata)
    print(json.dumps({"density": density, "cold": cold, "rate": np.median(rates)}))


def main(python: str) -> None:
    with TemporaryDirectory() as folder:
        np.save(Path(folder) / "y.npy", arma(200, [0.5, 0.2], [0.4]))
        theirs = run_json(
            [python, HERE / "peers" / "pymc_extras_sarimax.py", Path(folder) / "y.npy"], f"{folder}/theirs"
        )
        ours = run_json([sys.executable, __file__], f"{folder}/ours")
        command = [Path(sys.executable).with_name("armacheck"), "check", "--example", "lake_huron"]
        command += ["--report", Path(folder) / "out.html"]
        run(command, f"{folder}/ours")
        report = seconds(lambda: run(command, f"{folder}/ours"), 3)
    rows = [
        ("log-density and gradient, µs", ours["density"], theirs["density"], theirs["density"] / ours["density"]),
        ("first sampling call, empty cache, s", ours["cold"], theirs["cold"], theirs["cold"] / ours["cold"]),
        (
            "effective draws a second (ours: a whole later call)",
            ours["rate"],
            theirs["rate"],
            ours["rate"] / theirs["rate"],
        ),
        ("`armacheck check --report`, warm, against their call, s", report, theirs["cold"], theirs["cold"] / report),
    ]
    print_table(
        ["", "armacheck", "pymc-extras", "times better"], [[name, *(f"{x:,.1f}" for x in row)] for name, *row in rows]
    )


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else measure()
