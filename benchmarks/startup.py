"""`armacheck fit` and `check` as whole processes, beside a statsmodels script that fits the same model."""

import compileall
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
    # An installer compiles a package to bytecode, as it did for statsmodels. A clone lacks that if Python has been told
    # not to write any.
    package = Path(ac.__file__).parent
    linked_folders = [path for path in package.iterdir() if path.is_symlink()]
    for source in (package, *linked_folders):
        compileall.compile_dir(source, quiet=1)

    with TemporaryDirectory() as folder:
        path = Path(folder) / "lake.csv"
        ac.datasets.load("lake_huron").to_csv(path)
        actions = {}
        for command in ("fit", "check"):
            ours = [Path(sys.executable).with_name("armacheck"), command, path, "--order", "2,0,0"]
            run(ours, cache=folder)
            actions[f"`{command}`, empty cache"] = lambda ours=ours: run(ours, cache=mkdtemp(dir=folder))
            actions[f"`{command}`, warm cache"] = lambda ours=ours: run(ours, cache=folder)
        actions["statsmodels"] = lambda: run([sys.executable, "-c", SCRIPT, path])
        times = dict(zip(actions, in_turns(list(actions.values()), 3), strict=True))
    theirs = times["statsmodels"]
    print_table(["process", "seconds", "ratio"], [[name, f"{t:.2f}", f"{t / theirs:.2f}"] for name, t in times.items()])


if __name__ == "__main__":
    main()
