"""The PyMC model's log-density with its gradient, in turns with pymc-extras', for ARMA(2,1) with n = 200.

    python benchmarks/sampling.py PYTHON_WITH_PYMC_EXTRAS

pymc-extras pins an older PyMC, so it needs an environment of its own.
"""

import json
import subprocess
import sys
from contextlib import ExitStack
from typing import Any

from harness import HERE, arma, print_table  # isort: skip

import numpy as np

SERIES = {"roots nearly cancel": ([0.5, 0.2], [0.4]), "well conditioned": ([1.0, -0.6], [0.5])}
BURSTS = 100


def ours(y: np.ndarray, params: dict[str, float]) -> tuple[Any, dict[str, np.ndarray]]:
    import armacheck as ac

    return ac.ARIMA(y, (2, 0, 1), constant=False).to_pymc(), {name: np.array(value) for name, value in params.items()}


def ask(side: subprocess.Popen[str], question: Any) -> Any:
    print(json.dumps(question), file=side.stdin, flush=True)
    return json.loads(next(line for line in side.stdout if line.startswith("RESULT")).removeprefix("RESULT"))


def main(python: str) -> None:
    import armacheck as ac

    rows, pipes = [], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        commands = [sys.executable, __file__], [python, HERE / "peers" / "pymc_extras_sarimax.py"]
        sides = [stack.enter_context(subprocess.Popen(command, **pipes)) for command in commands]
        for name, (ar, ma) in SERIES.items():
            # Both are timed at the posterior's median. At zero coefficients a filter would settle at once.
            median = ac.ARIMA(y := arma(200, ar, ma), (2, 0, 1), constant=False).sample(seed=1).draws.median()
            for side in sides:
                ask(side, [y.tolist(), median.to_dict()])
            mine, peer = np.median([[ask(side, None) for side in sides] for _ in range(BURSTS)], axis=0)
            rows.append([name, f"{mine:.1f}", f"{peer:,.0f}", f"{peer / mine:.0f}"])
    print_table(["log-density and gradient", "armacheck, µs", "pymc-extras, µs", "times faster"], rows)


if __name__ == "__main__":
    if sys.argv[1:]:
        main(sys.argv[1])
    else:
        sys.path.append(str(HERE / "peers"))
        from serve import serve

        serve(ours)
