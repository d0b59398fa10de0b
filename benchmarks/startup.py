"""`armacheck fit` as a whole process, beside a statsmodels script that does the same."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from harness import in_turns, print_table, run  # isort: skip

import armacheck as ac

SCRIPT = """
import sys, pandas as pd
from statsmodels.tsa.arima.model import ARIMA
print(ARIMA(pd.read_csv(sys.argv[1])["lake_huron"], order=(2, 0, 0)).fit().summary())
"""


def main() -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "lake.csv"
        ac.datasets.load("lake_huron").to_csv(path)
        ours = [Path(sys.executable).with_name("armacheck"), "fit", path, "--order", "2,0,0"]
        run(ours, cache=folder)
        actions = [
            lambda: run(ours, cache=mkdtemp(dir=folder)),
            lambda: run(ours, cache=folder),
            lambda: run([sys.executable, "-c", SCRIPT, path]),
        ]
        cold, warm, theirs = in_turns(actions, 7)
    times = {"armacheck, warm cache": warm, "armacheck, empty cache": cold, "statsmodels": theirs}
    print_table(["process", "seconds", "ratio"], [[name, f"{t:.2f}", f"{t / theirs:.2f}"] for name, t in times.items()])


if __name__ == "__main__":
    main()
