"""Reading a series from a CSV file."""

from pathlib import Path

import pandas as pd

from .models.errors import DataError


def read_table(
    path: Path, column: str | None, time: str | None, exog: list[str]
) -> tuple[pd.Series, pd.DataFrame | None]:
    try:
        table = pd.read_csv(path, skip_blank_lines=False)
    except (OSError, ValueError) as error:
        raise DataError(f"{path} cannot be read as CSV: {error}") from None
    for name in filter(None, [column, time, *exog]):
        if name not in table:
            raise DataError(f"{path} has no column {name!r}. It has {', '.join(table.columns)}.")
    if time := time or next((name for name in ("time", "date") if name in table), None):
        table = table.set_index(time)
    candidates = [column] if column else [name for name in table.columns if name not in exog]
    if len(candidates) != 1:
        raise DataError(f"{path} has the columns {', '.join(candidates)}. Choose the series with --column.")
    return table[candidates[0]], table[exog] if exog else None
