"""Classic series for examples, as R's `datasets` package holds them."""

from importlib.resources import files

import pandas as pd

from armacheck.support.basics import DataError

__all__ = ["SOURCES", "load"]

SOURCES = {
    "accidental_deaths": "Monthly accidental deaths in the USA, 1973-1978. Brockwell & Davis (1991).",
    "airline": "Monthly international airline passengers in thousands, 1949-1960. Box & Jenkins (1976), series G.",
    "lake_huron": "Annual level of Lake Huron in feet, 1875-1972. Brockwell & Davis (1991).",
    "lh": "Luteinizing hormone in blood samples taken every 10 minutes. Diggle (1990).",
    "lynx": "Annual lynx trappings in Canada, 1821-1934. Campbell & Walker (1977).",
    "nile": "Annual flow of the Nile at Aswan in 10^8 cubic metres, 1871-1970. Cobb (1978).",
    "presidents": "Quarterly approval of the US president, 1945-1974, with gaps. Gallup, in McNeil (1977).",
    "sunspots": "Yearly sunspot numbers, 1700-1988. Tong (1996), from the WDC-SILSO, Royal Observatory of Belgium.",
    "www_usage": "Users connected to an internet server each minute. Makridakis, Wheelwright & Hyndman (1998).",
}
"""What each example is, and whose data it is."""


def load(name: str) -> pd.Series:
    """An example series, indexed by its dates (or counted from 1 if it has none). `SOURCES` lists them."""
    if name not in SOURCES:
        raise DataError(f"There is no example called {name!r}. Choose from {', '.join(SOURCES)}.")
    with (files(__name__) / f"{name}.csv").open() as file:
        table = pd.read_csv(file, dtype={"time": str, "y": float})
    if table["time"][0] == "1":
        index = pd.RangeIndex(1, len(table) + 1, name="time")
    else:
        index = pd.DatetimeIndex(pd.to_datetime(table["time"], format="ISO8601"), freq="infer")
    return pd.Series(table["y"].to_numpy(), index=index, name=name)
