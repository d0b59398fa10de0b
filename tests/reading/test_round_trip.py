"""One series, written in any layout, spelling or kind of index, comes back with the same values and dates."""

import io

import numpy as np
import pandas as pd
import pyarrow
import pytest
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


MONTH_NAMES = [
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "GEN FEB MAR APR MAG GIU LUG AGO SET OTT NOV DIC",
    "1 2 3 4 5 6 7 8 9 10 11 12",
]


def unnamed_parts(series, labels, rule):
    dates = series.index
    month_names = MONTH_NAMES[len(series) % len(MONTH_NAMES)].split()
    months = [month_names[month - 1] for month in dates.month]
    parts = {
        "YS": [dates.year],
        "QS": [dates.year, dates.quarter],
        "MS": [dates.year, months],
        "W-MON": [dates.strftime("%G"), dates.strftime("W%V")],
        "D": [dates.year, months, dates.day],
    }
    return pd.DataFrame(dict(zip("abc", parts[rule], strict=False))).assign(y=series.to_numpy()), {}


def unpublished_end(series, labels, rule):
    dates = pd.date_range(series.index[0], periods=len(series) + 5, freq=rule)
    return down(series.reindex(dates), dates.strftime("%Y-%m-%d"), rule)


def copied_rows(series, labels, rule):
    table, options = down(series, labels, rule)
    return pd.concat([table, table[3:9]]).sort_index(), options


def transactions(series, labels, rule):
    halves = down(series / 2, labels, rule)[0]
    return pd.concat([halves, halves]).sort_index(), {"repeated": "sum"}


def marked_value(series, labels, rule):
    # A code that is a number keeps the column numeric, so that every format writes it in its own way.
    table, _ = down(series.mask(series == series.iloc[0], -1), labels, rule)
    return table, {"values": {-1: series.iloc[0]}}


def unknown_week(series, labels, rule):
    table, options = across(series, labels, rule)
    if "W" in labels[0]:
        table.insert(1, f"{labels[0][:4]}W99", 1.5)
    return table, options


LAYOUTS = [
    *(down, long, across, stacked, grid),
    *(unnamed_parts, unpublished_end, copied_rows, transactions, marked_value, unknown_week),
]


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


@settings(max_examples=140)
@given(
    spelt_series(),
    st.sampled_from(LAYOUTS),
    st.sampled_from(FORMATS),
    st.sampled_from(["", "NA", "..", "***", ":", "-999.9"]),
    st.booleans(),
)
def test_files(spelt, layout, write, mark, newest_first):
    table, options = layout(*spelt)
    found = ac.read_series(io.BytesIO(write(table[::-1] if newest_first else table, mark)), **options)
    assert list(found.index) == list(spelt[0].index)
    np.testing.assert_array_equal(found, spelt[0])


@settings(max_examples=15)
@given(
    st.sampled_from(["America/Chicago", "Europe/Paris", "Europe/Dublin", "Europe/Helsinki", "Australia/Melbourne"]),
    st.integers(1998, 2025),
    st.sampled_from([0, 1]),
    st.sampled_from(["h", "30min", "15min"]),
    st.sampled_from(FORMATS),
    st.booleans(),
)
def test_local_times_across_a_change_of_the_clocks(zone, year, which_change, step, write, newest_first):
    hours = pd.date_range(str(year), periods=365 * 24, freq="h", tz=zone)
    changes = hours[1:][np.diff(hours.tz_localize(None)) != pd.Timedelta(hours=1)]
    times = pd.date_range(changes[which_change] - pd.Timedelta(hours=9), periods=80, freq=step)
    table = pd.DataFrame({"time": times.tz_localize(None), "y": np.arange(80) % 11 + 0.5})

    found = ac.read_series(io.BytesIO(write(table[::-1] if newest_first else table, "")))
    assert found.tolist() == table["y"].tolist()
    assert list(found.index) == list(pd.date_range(end=table["time"].iloc[-1], periods=80, freq=step))


@settings(max_examples=15)
@given(spelt_series(), st.sampled_from([",", ";", "\t"]), st.sampled_from(["", ",(EUR),%", "10s,14n,6n"]))
def test_thousands_that_only_another_column_explains(spelt, separator, units):
    series, labels, _ = spelt
    prices = (1000 * series).round()
    rows = [["date", "price", "change"], *[units.split(",")] * bool(units)]
    for label, price in zip(labels, prices, strict=True):
        rows.append([label, f"{price:,.0f}".replace(",", "."), "-0,25%"])

    found = ac.read_series(io.StringIO(pd.DataFrame(rows).to_csv(sep=separator, header=False, index=False)), "price")
    assert list(found.index) == list(series.index)
    np.testing.assert_array_equal(found, prices)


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


WEEKS = [f"W-{day}" for day in ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")]
QUARTERS = [f"Q-{month.upper()}" for month in pd.date_range("2000", periods=12, freq="MS").strftime("%b")]


@pytest.mark.parametrize("frequency", WEEKS + QUARTERS)
@settings(max_examples=3)
@given(st.integers(0, 25_000), st.integers(0, 200), st.sampled_from(["start", "end"]), st.sampled_from(FORMATS[:4]))
def test_an_event_falls_in_pandas_period_under_every_anchor(frequency, first_day, event_day, side, write):
    periods = pd.period_range(pd.Timestamp("1950") + pd.Timedelta(days=first_day), periods=40, freq=frequency)
    event = periods[0].start_time + pd.Timedelta(days=event_day)
    series = pd.Series(np.sin(np.arange(40)).round(2), periods.to_timestamp(how=side).normalize())

    # A file holds no frequency, so the user must say which end its dates mark.
    table, _ = down(series, series.index.strftime("%Y-%m-%d"), frequency)
    found = ac.read_series(io.BytesIO(write(table, "")))
    found.attrs["dated_by"] = side
    for y in (found, series.set_axis(periods)):
        (placed,) = as_observations(y, None, [ac.terms.pulse(event)]).terms
        assert placed.row == periods.get_loc(event.to_period(frequency))
