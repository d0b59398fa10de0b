"""One series, written in any layout, spelling or kind of index, comes back with the same values and dates."""

import io

import numpy as np
import pandas as pd
import pyarrow
from hypothesis import given, settings
from hypothesis import strategies as st

import armacheck as ac
from armacheck.models.data import as_observations
from armacheck.support.dates import as_dates

SPELLINGS = {
    "YS": ["%Y", "%Y-%m-%d"],
    "QS": ["%YQ{q}", "%Y Q{q}", "Q{q} %Y", "%Y-Q{q}", "%Y-%m-%d"],
    "MS": ["%Y-%m", "%YM%m", "%Y%m", "%b %Y", "%Y %b", "%m/%Y", "%d.%m.%Y", "%Y-%m-%d"],
    "W-MON": ["%G-W%V", "%GW%V", "%G%V", "%G week %V", "%Y-%m-%d"],
    "D": ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d %B %Y", "%Y/%m/%d"],
}
FREQUENCIES = {"YS": "year", "QS": "quarter", "MS": "month", "W-MON": "week", "D": "day"}


@st.composite
def spelt_series(draw):
    rule = draw(st.sampled_from(sorted(SPELLINGS)))
    start = pd.Timestamp("1950") + pd.Timedelta(days=draw(st.integers(0, 25_000)))
    dates = pd.date_range(start, periods=draw(st.integers(36, 70)), freq=rule)
    values = np.random.default_rng(draw(st.integers(0, 99))).normal(50, 5, len(dates)).round(2)
    values[draw(st.lists(st.integers(1, 30), max_size=2))] = np.nan
    spelling = draw(st.sampled_from(SPELLINGS[rule]))
    labels = [day.strftime(spelling).format(q=day.quarter) for day in dates]
    return pd.Series(values, dates), labels, rule


def down(series, labels, rule):
    return pd.DataFrame({"date": labels, "y": series.to_numpy()}), {}


def long(series, labels, rule):
    parts = [down(series + shift, labels, rule)[0].assign(region=name) for shift, name in enumerate(["N", "S"])]
    return pd.concat(parts).sort_index()[["region", "date", "y"]], {"where": {"region": "N"}}


def across(series, labels, rule):
    table = pd.DataFrame([series.to_numpy() + 1, series.to_numpy()], columns=labels)
    return table.assign(Total=1.5).set_axis(["S", "N"]).reset_index(names="region"), {"where": {"region": "N"}}


def stacked(series, labels, rule):
    years = pd.DataFrame({"date": series.index.year.unique().astype(str), "y": 1.5})
    blocks = [years] * (rule != "YS" and not labels[0].isdigit()) + [down(series, labels, rule)[0]]
    return pd.concat(blocks), {"frequency": FREQUENCIES[rule]}


def grid(series, labels, rule):
    if rule not in ("MS", "QS"):
        return down(series, labels, rule)
    parts = series.index.strftime("%b") if rule == "MS" else "Q" + series.index.quarter.astype(str)
    table = series.set_axis([series.index.year.rename("Year"), parts]).unstack()
    return table.assign(Annual=1.5).reset_index(), {}


def as_workbook(table, mark):
    table.to_excel(buffer := io.BytesIO(), index=False, na_rep=mark)
    return buffer.getvalue()


FORMATS = [
    lambda table, mark: table.to_csv(index=False, na_rep=mark).encode(),
    lambda table, mark: table.to_csv(index=False, na_rep=mark.replace(".9", ",9"), sep=";", decimal=",").encode(
        "cp1252"
    ),
    lambda table, mark: ("A title\n\n" + table.to_csv(index=False, na_rep=mark, sep="\t")).encode("utf-16"),
    lambda table, mark: table.to_parquet(index=False),
    as_workbook,
]


@settings(max_examples=120)
@given(
    spelt_series(),
    st.sampled_from([down, long, across, stacked, grid]),
    st.sampled_from(FORMATS),
    st.sampled_from(["", "NA", "..", "***", ":", "-999.9"]),
    st.booleans(),
)
def test_files(spelt, layout, write, mark, newest_first):
    table, options = layout(*spelt)
    found = ac.read_series(io.BytesIO(write(table[::-1] if newest_first else table, mark)), **options)
    assert list(found.index) == list(spelt[0].index)
    np.testing.assert_array_equal(found, spelt[0])


INDEXES = [
    lambda dates, labels: dates,
    lambda dates, labels: pd.Index(labels),
    lambda dates, labels: pd.Index(map(int, labels) if labels[0].isdigit() else labels),
    lambda dates, labels: pd.Index(labels, dtype=pd.ArrowDtype(pyarrow.string())),
    lambda dates, labels: pd.CategoricalIndex(labels),
    lambda dates, labels: pd.CategoricalIndex(dates),
    lambda dates, labels: pd.Index(dates.date),
    lambda dates, labels: pd.Index(dates, dtype=object),
    lambda dates, labels: pd.Index(dates, dtype=pd.ArrowDtype(pyarrow.timestamp("ms"))),
    lambda dates, labels: pd.Index(dates.date, dtype=pd.ArrowDtype(pyarrow.date32())),
    lambda dates, labels: pd.Index(pd.to_datetime(str(day)) for day in dates.tz_localize("America/New_York")),
    lambda dates, labels: pd.MultiIndex.from_product([["shop"], dates]),
    lambda dates, labels: pd.IntervalIndex.from_arrays(dates, dates + pd.Timedelta(days=1)),
]


@settings(max_examples=120)
@given(spelt_series(), st.sampled_from(INDEXES), st.booleans())
def test_indexes(spelt, kind, newest_first):
    series, labels, _ = spelt
    y = series.set_axis(kind(series.index, labels)).dropna()
    found = as_observations(y[::-1] if newest_first else y)
    assert list(as_dates(found.index).tz_localize(None)) == list(series.index)
    np.testing.assert_array_equal(found.values, series)
