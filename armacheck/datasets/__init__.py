"""Classic time series for examples, with the values that R's `datasets` package has.

`load` returns a series by name, and `SOURCES` lists the names with a description and the source of each.
"""

from importlib.resources import files

import pandas as pd

from armacheck.support.basics import DataError, keeping_warning_filters

__all__ = ["SOURCES", "load"]

SOURCES = {
    "accidental_deaths": "Monthly accidental deaths in the USA, 1973-1978. Brockwell & Davis (1991).",
    "airline": "Monthly international airline passengers in thousands, 1949-1960. Box & Jenkins (1976), series G.",
    "lake_huron": "Annual level of Lake Huron in feet, 1875-1972. Brockwell & Davis (1991).",
    "lh": "Luteinizing hormone in blood samples taken every 10 minutes. Diggle (1990).",
    "lynx": "Annual lynx trappings in Canada, 1821-1934. Campbell & Walker (1977).",
    "nile": "Annual flow of the Nile at Aswan in 10^8 cubic metres, 1871-1970. Cobb (1978).",
    "petrol_price": "Monthly real price of petrol in Great Britain, 1969-1984. Harvey & Durbin (1986).",
    "presidents": "Quarterly approval of the US president, 1945-1974, with missing values. Gallup, in McNeil (1977).",
    "seatbelts": "Car drivers killed or seriously injured each month in Britain, 1969-1984. Harvey & Durbin (1986).",
    "sunspots": "Yearly sunspot numbers, 1700-1988. Tong (1996), from the WDC-SILSO, Royal Observatory of Belgium.",
    "www_usage": "Users connected to an internet server each minute. Makridakis, Wheelwright & Hyndman (1998).",
}
"""The description and the source of each example series, by its name."""


@keeping_warning_filters
def load(name: str) -> pd.Series:
    """Load one of the example series.

    Args:
        name: One of the keys of `SOURCES`: "accidental_deaths", "airline", "lake_huron", "lh", "lynx", "nile",
            "petrol_price", "presidents", "seatbelts", "sunspots" or "www_usage".

    Returns:
        The series, indexed by its dates. The two that have no dates, "lh" and "www_usage", are indexed from 1.

    Raises:
        DataError: There is no example of that name.

    Examples:
        >>> ac.datasets.load("airline").head(3).tolist()
        [112.0, 118.0, 132.0]
    """
    if name not in SOURCES:
        raise DataError(f"There is no example called {name!r}. Choose from {', '.join(SOURCES)}.")

    csv_path = files(__name__) / f"{name}.csv"
    with csv_path.open() as file:
        table = pd.read_csv(file, dtype={"time": str, "y": float})

    # The column `time` holds either ISO dates or the row numbers 1, 2, 3, ….
    is_numbered = table["time"][0] == "1"
    if is_numbered:
        index = pd.RangeIndex(1, len(table) + 1, name="time")
    else:
        dates = pd.to_datetime(table["time"], format="ISO8601")
        index = pd.DatetimeIndex(dates, freq="infer")
    return pd.Series(table["y"].to_numpy(), index=index, name=name)
