"""What stands for a missing value: a mark, or a number that is a code."""

from contextlib import suppress

import numpy as np
import pandas as pd

from armacheck.support.basics import Vector

from .options import Options

MARKS = [
    *("", "-", "--", "---", "–", "—", "?", ":", "/", "…"),
    *(sign * count for sign in ".*" for count in range(1, 10)),
    *("na", "n/a", "n.a.", "nd", "n.d.", "nan", "null", "none", "<na>", "#n/a", "#na", "#nv"),
    *("(na)", "(d)", "(s)", "(x)", "[c]", "[x]", "[z]"),
]
_NINES = [float("9" * whole + "." + "9" * decimals) for whole in range(2, 10) for decimals in range(5)]
CODES = np.array([*_NINES, *(-code for code in _NINES), -9.99, -888, -8888, -777, -7777, -32767, -32768])


def is_missing(cells: pd.Series, options: Options) -> pd.Series:
    own = [mark.strip().lower() for mark in options.missing if _as_number(mark) is None]
    return cells.str.lower().isin([*MARKS, *own])


def _as_number(mark: str) -> float | None:
    with suppress(ValueError):
        return float(mark.replace(",", ".").replace("−", "-"))
    return None


def _is_one_of(values: Vector, codes: Vector) -> np.ndarray:
    """Parquet may have held them in single precision."""
    with np.errstate(over="ignore"):
        single = codes.astype(np.float32)
    return np.isin(values, np.concatenate([codes, single[single % 1 != 0]]))


def without_codes(values: Vector, options: Options) -> tuple[Vector, list[float]]:
    """With NaN for the user's codes, and for customary ones far from all other values; and which those were."""
    if own := [number for mark in options.missing if (number := _as_number(mark)) is not None]:
        values = np.where(_is_one_of(values, np.array(own)), np.nan, values)
    suspects = _is_one_of(values, CODES)
    if "none" in map(str.lower, options.missing) or not suspects.any():
        return values, []
    others = values[~suspects & ~np.isnan(values)]
    found = [float(code) for code in np.unique(values[suspects]) if others.size > 2 and _is_far(code, others)]
    return np.where(np.isin(values, found), np.nan, values), found


def _is_far(code: float, others: Vector) -> bool:
    low, high = others.min(), others.max()
    distance = max(low - code, code - high)
    if code < 0:
        return bool(low >= 0 or distance > max((high - low) / 2, -code / 4))
    # A real spike may well be 99.
    return bool(distance > max((high - low) * (3 if code < 100 else 1), code / 4))
