"""Reading a file with 700 periods across, beside pandas' `read_csv`, at 1,000 and 10,000 rows."""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from harness import in_turns, print_table, run  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac
from armacheck.batch.inputs import read_all_series
from armacheck.tables import ReadOptions

PERIODS, SIZES = 700, (1000, 10_000)
READERS = {
    "pandas' `read_csv`": pd.read_csv,
    "every series, for a batch": lambda path: read_all_series(path, ReadOptions(), exog=()),
    "one series, with `where`": lambda path: ac.read_series(path, where={"code": "S7"}),
}


def write(path: Path, rows: int) -> Path:
    random = np.random.default_rng(0)
    values = np.where(random.random((rows, PERIODS)) < 0.02, np.nan, random.normal(100, 10, (rows, PERIODS)).round(2))
    months = pd.period_range("1960-01", periods=PERIODS, freq="M").astype(str)
    pd.DataFrame(values, pd.Index([f"S{row}" for row in range(rows)], name="code"), months).to_csv(path)
    return path


def megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


def added_memory(reader: str, small: str, path: str) -> None:
    """In a process of its own, once a small file has loaded the code."""
    READERS[reader](small)
    before = megabytes("VmRSS")
    READERS[reader](path)
    print(megabytes("VmHWM") - before)


def main() -> None:
    with TemporaryDirectory() as folder:
        small, *paths = (write(Path(folder) / f"{rows}.csv", rows) for rows in (10, *SIZES))
        times = in_turns([partial(read, path) for read in READERS.values() for path in paths], 5).reshape(-1, 2)
        memory = [[float(run([sys.executable, __file__, name, small, path])) for path in paths] for name in READERS]
    print_table(
        ["10,000 rows", "seconds", "÷ `read_csv`'s", "÷ a tenth's", "added MB", "÷ a tenth's"],
        [
            [
                name,
                f"{whole:.2f}",
                f"{whole / times[0, 1]:.1f}",
                f"{whole / tenth:.1f}",
                f"{most:.0f}",
                f"{most / least:.1f}",
            ]
            for name, (tenth, whole), (least, most) in zip(READERS, times, memory, strict=True)
        ],
    )


if __name__ == "__main__":
    added_memory(*sys.argv[1:]) if sys.argv[1:] else main()
