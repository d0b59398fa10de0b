"""The PyMC model and `sample()` in turns with pymc-extras, for ARMA(2,1) with n = 200 and 4 × 250 draws.

    python benchmarks/sampling.py PYTHON_WITH_PYMC_EXTRAS

pymc-extras pins an older PyMC, so it needs an environment of its own. Both sides start with an empty cache.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Any

from harness import HERE, arma, print_table  # isort: skip

import numpy as np

SERIES = {"roots nearly cancel": ([0.5, 0.2], [0.4]), "well conditioned": ([1.0, -0.6], [0.5])}
BURSTS = 100


def ours(y: np.ndarray) -> tuple[Any, ...]:
    import armacheck as ac

    model = ac.ARIMA(y, (2, 0, 1), constant=False)
    posterior = model.sample(250, seed=1)
    return model.to_pymc, posterior.idata, posterior.idata.attrs["ess"], None


def ask(side: subprocess.Popen[str], values: list[float]) -> Any:
    print(json.dumps(values), file=side.stdin, flush=True)
    return json.loads(next(line for line in side.stdout if line.startswith("RESULT")).removeprefix("RESULT"))


def main(python: str) -> None:
    rows = []
    with TemporaryDirectory() as folder, ExitStack() as stack:
        sides = []
        for number, command in enumerate(
            [[sys.executable, __file__], [python, HERE / "peers" / "pymc_extras_sarimax.py"]]
        ):
            environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}/{number}"}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            sides.append(stack.enter_context(subprocess.Popen(command, env=environment, **pipes)))
        for name, (ar, ma) in SERIES.items():
            y = arma(200, ar, ma).tolist()
            first, theirs = (ask(side, y) for side in sides)
            rate = ask(sides[0], y)["rate"]
            if not rows:
                rows.append(
                    [
                        "first sampling call, empty cache, s",
                        first["call"],
                        theirs["call"],
                        theirs["call"] / first["call"],
                    ]
                )
            mine, peer = np.median([[ask(side, []) for side in sides] for _ in range(BURSTS)], axis=0)
            rows.append([f"{name}: log-density and gradient, µs", mine, peer, peer / mine])
            rows.append([f"{name}: effective draws a second", rate, theirs["rate"], rate / theirs["rate"]])
    print_table(
        ["", "armacheck", "pymc-extras", "times better"], [[name, *(f"{x:,.1f}" for x in row)] for name, *row in rows]
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        main(sys.argv[1])
    else:
        sys.path.append(str(HERE / "peers"))
        from serve import serve

        serve(ours)
