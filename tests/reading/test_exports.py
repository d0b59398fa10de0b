"""Exports with a decimal mark to infer, marks for numbers, dates in parts, repeated rows or a row of units."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import armacheck as ac

FILES = Path(__file__).parent / "files"
Y = np.random.default_rng(0).normal(20, 2, 36).round(2)
DATES = pd.date_range("2001-01-01", periods=36, freq="MS")
MONTHS = DATES.strftime("%Y-%m").tolist()
MEAN_ONLY = ("--order", "0,0,0")


def text(rows, separator=",", quoting=csv.QUOTE_MINIMAL):
    csv.writer(buffer := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    return buffer.getvalue().encode()


def workbook(rows):
    book, buffer = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


WRITERS = {
    "commas": text,
    "quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "workbook": workbook,
}


@pytest.fixture(params=["commas", "workbook"])
def read(request):
    """Reads rows that are saved as a CSV file, and as a workbook."""
    return lambda rows, *names, **options: ac.read_series(io.BytesIO(WRITERS[request.param](rows)), *names, **options)


in_every_format = pytest.mark.parametrize("read", WRITERS, indirect=True)


def read_csv(rows, *names, **options):
    return ac.read_series(io.BytesIO(text(rows)), *names, **options)


def zipped(*columns):
    return list(zip(*columns, strict=True))


def assert_is_y(series):
    assert list(series.index) == list(DATES)
    assert series.tolist() == Y.tolist()


@pytest.mark.parametrize(
    ("name", "options", "flags", "size", "last", "note"),
    [
        ("thousands_point.csv", {"column": "Fecho"}, ["--column", "Fecho"], 40, ("2022-04-25", 51507), "trading days"),
        ("unnamed_year_month.csv", {}, [], 66, ("2020-06", None), "monthly"),
        ("trailing_unpublished.csv", {}, [], 66, ("2020-06", None), "from 2020-07-01, are left out (6)"),
        ("dash_is_zero.csv", {}, [], 60, ("2019-12", 0.4), "--value=-=0"),
        ("dash_is_zero.csv", {"values": {"-": 0}}, ["--value=-=0"], 60, ("2019-12", 0.4), "monthly."),
        ("less_than_one.csv", {"values": {"<1": 0.5}}, ["--value", "<1=0.5"], 24, ("2022-12", 100), "monthly."),
        ("week99.tsv", {"column": "NR,AA"}, ["--column", "NR,AA"], 24, ("2019-06-10", 511), "'2019W99'"),
        ("clock_back.csv", {}, [], 96, ("2021-11-08 22:00", 840), "hourly. An hour is repeated"),
        ("identical_rows.csv", {}, [], 30, ("2021-01-30", 197), "exactly, from row"),
        ("format_row.txt", {}, [], 30, ("2021-01-30", 197), "Using 'flow'"),
    ],
)
def test_each_file_from_python_and_the_command_line(name, options, flags, size, last, note, command):
    series = ac.read_series(FILES / name, **options)
    assert (len(series), series.index[-1]) == (size, pd.Timestamp(last[0]))
    assert last[1] in (None, series.iloc[-1])
    assert note in series.attrs["note"]

    outcome = command("fit", FILES / name, *MEAN_ONLY, "--json", *flags)
    assert outcome.json["params"]["mean"] == pytest.approx(series.mean())
    assert note in " ".join(outcome.err.split())


def test_the_stated_means():
    zeros = ac.read_series(FILES / "dash_is_zero.csv", values={"-": 0})
    assert (zeros.count(), round(zeros.mean(), 3)) == (60, 0.227)
    assert "dash" not in zeros.attrs["note"].replace("dash_is_zero", "")
    assert ac.read_series(FILES / "week99.tsv", "NR,AA").mean() == 494.875


def test_the_forecast_starts_at_the_first_unpublished_month(command):
    outcome = command("forecast", FILES / "trailing_unpublished.csv", *MEAN_ONLY, "--steps", 1)
    assert "2020-07" in outcome.out and "2021" not in outcome.out


PRICES = ["51.507", "52.007", "52.295", "51.989"]
YEARS = [2001, 2002, 2003, 2004]


@pytest.mark.parametrize("other", ["-0,96%", "12,5K", "1.234.567", "1.234,5"])
def test_another_column_shows_the_decimal_mark(other, read):
    rows = [("year", "price", "other"), *zipped(YEARS, PRICES, [other] * 4)]
    assert read(rows, "price").tolist() == [51507, 52007, 52295, 51989]


@in_every_format
def test_a_row_that_is_not_read_shows_the_decimal_mark(read):
    across = [("name", *YEARS), ("price", *PRICES), ("change", *["0,5"] * 4)]
    assert read(across, "price").iloc[0] == 51507
    long = [("name", "year", "y"), *zipped(["price"] * 4, YEARS, PRICES), ("change", 2001, "0,5")]
    assert read(long, where={"name": "price"}).iloc[0] == 51507


@in_every_format
def test_columns_that_disagree_leave_the_decimal_mark_to_the_user(read):
    rows = [("year", "price", "a", "b"), *zipped(YEARS, PRICES, ["0,5"] * 4, ["0.5"] * 4)]
    with pytest.raises(ac.DataError, match=r"'51\.507'.*--decimal"):
        read(rows, "price")
    assert read(rows, "price", decimal=".").iloc[0] == 51.507


def test_dotted_dates_cast_doubt_on_a_point_unless_it_stands_unquoted_between_commas():
    rows = [("day", "price"), *zipped([f"2{day}.04.2022" for day in range(4)], PRICES)]
    assert read_csv(rows).iloc[0] == 51.507
    for name in ("quoted", "tabs", "workbook"):
        with pytest.raises(ac.DataError, match="--decimal"):
            ac.read_series(io.BytesIO(WRITERS[name](rows)))


def test_numeric_cells_say_nothing_about_a_workbooks_text():
    rows = [("year", "price", "a", "b"), *zipped(YEARS, PRICES, ["0,5"] * 4, [0.5] * 4)]
    assert ac.read_series(io.BytesIO(workbook(rows)), "price").iloc[0] == 51507


UNPUBLISHED = {
    "newest first": [("month", "y"), ("2004-02", "..."), ("2004-01", ""), *zipped(MONTHS, Y)[::-1]],
    "a code": [("month", "y"), *zipped(MONTHS, Y), ("2004-01", -999), ("2004-02", -999)],
    "across": [("name", *MONTHS, "2004-01", "2004-02"), ("y", *Y, ":", ":")],
}


@pytest.mark.parametrize("name", UNPUBLISHED)
def test_an_unpublished_end_is_left_out(name, read):
    series = read(UNPUBLISHED[name])
    assert_is_y(series)
    assert "from 2004-01-01, are left out (2)" in series.attrs["note"]


def test_future_regressors_stay():
    rows = [("month", "y", "x"), *zipped(MONTHS, Y, Y + 1), ("2004-01", "...", 3), ("2004-02", "...", "...")]
    table = ac.read_table(io.BytesIO(text(rows)), "y", exog=["x"])
    np.testing.assert_array_equal(table[-2:], [[Y[-1], Y[-1] + 1], [np.nan, 3]])
    assert_is_y(read_csv(rows, "y"))


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_is_reported_until_the_user_says_what_it_means(dash, read):
    for rows in ([("year", "y"), *zipped(YEARS, [4, dash, 5, 2])], [("name", *YEARS), ("y", 4, dash, 5, 2)]):
        note = read(rows).attrs["note"]
        assert "missing value (1)" in note and "--value=-=0" in note
        assert read(rows, values={"-": 0}).tolist() == [4, 0, 5, 2]
        assert "dash" not in read(rows, missing="-").attrs["note"]


def test_a_dash_in_a_column_that_is_not_read_is_not_reported():
    assert "dash" not in read_csv([("year", "y", "x"), *zipped(YEARS, Y[:4], [1, "-", 2, 3])], "y").attrs["note"]


@pytest.mark.parametrize(
    ("mark", "number"), [("<1", 0.5), ("<= 0.1", 0.05), (">99", 99), ("Trace", 0.01), (-1, 0.025), ("", 0)]
)
def test_marks_at_either_end_and_in_the_majority(mark, number, read):
    cells = [mark, mark, 3, mark, 4, 2, mark, 5, mark]
    series = read([("year", "y"), *zipped(range(2001, 2010), cells)], values={str(mark).lower(): number})
    assert series.tolist() == [number if cell == mark else cell for cell in cells]


@pytest.mark.parametrize("cells", [["<1", "<1", "<1", 3, 4], [3, 4, 6, "<1"], [3, 4, 6, ">1000"]])
def test_a_censored_value_is_never_taken_for_a_header_or_a_note(cells):
    with pytest.raises(ac.DataError, match=r"--value '[<>]1"):
        read_csv(zipped(["y", *cells]))
    assert len(read_csv(zipped(["y", *cells]), values={"<1": 0.5, ">1000": 1000})) == len(cells)


def test_a_mostly_censored_column_may_be_the_series():
    with pytest.raises(ac.DataError, match="'a', 'b' could be the series"):
        read_csv([("year", "a", "b"), *zipped(YEARS, ["<1", "<1", "<1", 2], Y[:4])])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--value '<1=NUMBER'"),
        (["--value", "<1"], "a mark and a number"),
        (["--value", "<1=half"], "finite number"),
        (["--value", "<1=inf"], "finite number"),
        (["--value", "<1=0", "--value", "<1=1"], "two different values"),
        (["--value", "<1=0", "--missing", "<1"], "both as a missing value and as a number"),
        (["--repeated", "median"], "first, last, mean, sum"),
    ],
)
def test_a_mistake_in_the_options_is_named(flags, message, command):
    outcome = command("fit", FILES / "less_than_one.csv", *flags)
    assert outcome.status == 2 and message in " ".join(outcome.err.split())


LANGUAGES = {
    "Dutch": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "Spanish": "Enero Febrero Marzo Abril Mayo Junio Julio Agosto Septiembre Octubre Noviembre Diciembre",
    "Polish": "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "numbers": "1 2 3 4 5 6 7 8 9 10 11 12",
}


@pytest.mark.parametrize("language", LANGUAGES)
def test_years_and_months_are_known_by_their_contents(language):
    months = LANGUAGES[language].split()
    assert_is_y(read_csv(zipped(DATES.year, months * 3, Y)))
    assert_is_y(read_csv([("mes", "lugar", "año", "y"), *zipped(months * 3, ["Lima"] * 36, DATES.year, Y)]))
    assert_is_y(read_csv([("", "", "y"), *zipped(np.where(DATES.month == 1, DATES.year, ""), months * 3, Y)]))
    assert_is_y(read_csv([("year", *months), *((2001 + n, *row) for n, row in enumerate(Y.reshape(3, 12)))]))


def test_small_counts_beside_years_are_not_months():
    counts = np.random.default_rng(1).integers(1, 13, 36)
    rows = [("a", "b", "y"), *zipped(range(1980, 2016), counts, Y)]
    assert read_csv(rows, "y").index[1] == pd.Timestamp("1981")


def test_years_months_days_and_hours():
    times = pd.date_range("2019-12-29", periods=150, freq="h")
    rows = zipped(times.year, times.month, times.day, times.hour, np.resize(Y, 150))
    for header in ([], [("year", "month", "day", "hour", "y")]):
        assert list(read_csv([*header, *rows]).index) == list(times)


def hourly(start, zone="America/New_York", n_hours=36):
    times = pd.date_range(start, periods=n_hours, freq="h", tz=zone).tz_localize(None)
    return [("time", "y"), *zipped(times.to_pydatetime(), np.resize(Y, n_hours))]


@pytest.mark.parametrize("start", ["2021-03-13 12:00", "2021-11-06 12:00"])
def test_a_change_of_the_clocks_leaves_consecutive_hours(start, read):
    series = read(hourly(start))
    assert series.tolist() == Y.tolist()
    assert "hourly. An hour is repeated or skipped" in series.attrs["note"]


def test_a_whole_year_of_local_times_and_a_date_beside_a_time():
    _, *rows = hourly("2021-01-01", "Europe/Berlin", 8760)
    series = read_csv([("Datum", "Zeit", "y"), *((f"{time:%d.%m.%Y}", f"{time:%H:%M}", y) for time, y in rows)])
    assert series.tolist() == [y for _, y in rows]


def test_on_other_nights_an_absent_hour_is_a_gap_and_a_repeated_one_an_error():
    rows = hourly("2021-06-12 12:00")
    assert read_csv([*rows[:15], *rows[16:]]).isna().sum() == 1
    with pytest.raises(ac.DataError, match=r"both dated 2021-06-13 02:00:00.*--repeated"):
        read_csv([*rows, (rows[15][0], 1)])


GRID = [("year", *range(1, 13)), *((2001 + n, *row) for n, row in enumerate(Y.reshape(3, 12)))]
COPIED = {
    "the whole file twice": [("month", "y"), *zipped(MONTHS, Y) * 2],
    "under new row numbers": [("", "month", "y"), *zipped(range(40), MONTHS + MONTHS[:4], [*Y, *Y[:4]])],
    "a series across": [("name", *MONTHS), ("y", *Y), ("y", *Y)],
    "a year of months": [*GRID, GRID[2]],
}


@pytest.mark.parametrize("name", COPIED)
def test_exact_copies_are_left_out(name, read):
    series = read(COPIED[name])
    assert_is_y(series)
    assert "repeat an earlier one exactly" in series.attrs["note"]


SALES = [
    ("day", "item", "amount"),
    *(("2021-01-02", "tea", 4), ("2021-01-01", "tea", 1), ("2021-01-01", "jam", 2), ("2021-01-01", "jam", 2)),
    *(("2021-01-03", "tea", 5), ("2021-01-03", "jam", -999), ("2021-01-03", "tea", 3), ("2021-01-04", "jam", 6)),
]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("first", [1, 4, 5, 6]), ("last", [2, 4, 3, 6]), ("mean", [5 / 3, 4, 4, 6]), ("sum", [5, 4, 8, 6])],
)
def test_transactions_are_combined_by_the_users_rule(rule, expected, command, tmp_path):
    assert read_csv(SALES, repeated=rule).tolist() == expected
    (path := tmp_path / "sales.csv").write_bytes(text(SALES))
    assert "--repeated" in command("fit", path).err
    printed = command("fit", path, *MEAN_ONLY, "--repeated", rule, "--json").json
    assert printed["params"]["mean"] == pytest.approx(np.mean(expected))


@pytest.mark.parametrize(
    "rows",
    [
        [GRID[0], (2002, *[7] * 12), *GRID[1:]],
        [("name", MONTHS[5], *MONTHS), ("y", 7, *Y)],
        [("month", "y"), (MONTHS[5], 7), *zipped(MONTHS, Y)],
    ],
    ids=["a year of months", "across", "down"],
)
def test_a_revision_needs_a_rule_in_every_layout(rows):
    with pytest.raises(ac.DataError, match="--repeated"):
        read_csv(rows)
    assert_is_y(read_csv(rows, repeated="last"))


def test_a_rule_for_repeats_needs_dates():
    with pytest.raises(ac.DataError, match="--repeated does not apply"):
        read_csv(zipped(Y), repeated="sum")


WEEKS = [f"2019-W{week:02}" for week in range(1, 37)]


@pytest.mark.parametrize(
    "rows",
    [
        [("geo", *WEEKS, "2019-W99"), ("AT", *Y, 12)],
        [("geo", "TIME_PERIOD", "OBS_VALUE"), *zipped(["AT"] * 37, [*WEEKS, "2019-W99"], [*Y, 12])],
        [("year", "week", "y"), *zipped([2019] * 37, [*range(1, 37), 99], [*Y, 12])],
        [("period", "y"), *zipped([*range(201901, 201937), 201999], [*Y, 12])],
    ],
    ids=["across", "down", "in parts", "in digits"],
)
def test_week_99_is_left_out(rows, read):
    series = read(rows)
    assert (series.tolist(), series.index[0]) == (Y.tolist(), pd.Timestamp("2018-12-31"))
    assert "no known period" in series.attrs["note"]


@pytest.mark.parametrize(
    "top",
    [
        [("when", "flow"), ("yyyy-mm", "m3/s")],
        [("time", "flow"), ("UTC", "acre-feet")],
        [("month", "flow"), ("month", "m³/s")],
        [("Gauge 7", ""), ("when", "flow"), ("Unit", "litres"), ("string", "float")],
        [("TOA5", "CR1000"), ("TIMESTAMP", "flow"), ("TS", "cfs"), ("", "Avg")],
        [("Station", "Kew"), ("date", "flow")],
        [("Date", "2024-01-05"), ("when", "flow")],
    ],
    ids=lambda top: " ".join(top[-1]),
)
def test_the_header_is_told_from_units_and_formats(top, read):
    series = read([*top, *zipped(MONTHS, Y)])
    assert series.name == "flow"
    assert_is_y(series)


def test_a_header_may_look_like_units_and_periods_may_have_units():
    assert read_csv([("Rates", "daily", "noon"), ("date", "EUR", "USD"), *zipped(MONTHS, Y, ["x"] * 36)]).name == "EUR"
    assert_is_y(read_csv([("name", *MONTHS), ("", *["EUR"] * 36), ("y", *Y)]))


@pytest.fixture
def batch(command, tmp_path):
    """Runs a batch that fits each series' mean, and returns its results and its messages."""

    def run(path, *flags):
        outcome = command("batch", path, *MEAN_ONLY, "--out", tmp_path / "out.csv", *flags)
        results = pd.read_csv(tmp_path / "out.csv", index_col=0, dtype={"findings": str}).fillna({"findings": ""})
        return results, " ".join(outcome.err.split())

    return run


@pytest.mark.parametrize(
    ("name", "flags", "nobs", "said"),
    [
        ("unnamed_year_month.csv", [], 66, "missing_end"),
        ("dash_is_zero.csv", ["--value=-=0"], 60, ""),
        ("less_than_one.csv", ["--value", "<1=0.5"], 24, ""),
        ("week99.tsv", [], 24, "2019W99"),
        ("clock_back.csv", [], 96, "clock_change"),
        ("identical_rows.csv", [], 30, "copied_rows"),
    ],
)
def test_a_batch_reads_them_too(name, flags, nobs, said, batch):
    results, messages = batch(FILES / name, *flags)
    assert results["nobs"].iloc[0] == nobs
    assert said in messages + results["findings"].iloc[0]


def test_a_batch_names_the_option_for_a_mark(batch):
    assert "--value=-=0" in batch(FILES / "dash_is_zero.csv")[1]
    assert "--value '<1=NUMBER'" in batch(FILES / "less_than_one.csv", "--overwrite")[0]["error"].iloc[0]


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_a_long_batch_takes_marks_and_repeats(write, batch, tmp_path):
    cells = ["<1", "-1", *map(str, Y[2:])]
    write(pd.DataFrame({"unique_id": "a", "ds": DATES[:18].repeat(2), "y": cells}), tmp_path / "data", index=False)
    marks = ["--value", "<1=0.5", "--value=-1=0.25"]
    assert "--repeated" in batch(tmp_path / "data", *marks)[0]["error"].iloc[0]

    results, _ = batch(tmp_path / "data", *marks, "--repeated", "sum", "--overwrite")
    assert results["mean"].iloc[0] == pytest.approx((0.75 + Y[2:].sum()) / 18)
    assert "repeated_times" in results["findings"].iloc[0]


def test_a_batch_forecasts_from_each_series_last_value(tmp_path):
    pd.DataFrame({"a": Y, "b": [*Y[:30], *[np.nan] * 6]}, DATES.rename("date")).to_csv(tmp_path / "data.csv")
    forecast = ac.fit_many(tmp_path / "data.csv", (1, 0, 0), steps=1)["forecast_1"].iloc[1]
    assert forecast == pytest.approx(ac.ARIMA(Y[:30], (1, 0, 0)).fit().forecast(1)["mean"].iloc[0])


def test_a_batch_resumes_only_with_the_same_marks_and_rule(batch, tmp_path):
    path = FILES / "dash_is_zero.csv"
    batch(path, "--value=-=0", "--value", "x=1", "--repeated", "sum")
    assert "Resuming" in batch(path, "--value", "x=1", "--value=-=0.0", "--repeated", "sum")[1]
    assert "other settings" in batch(path, "--value=-=1", "--value", "x=1", "--repeated", "sum")[1]
    assert "other settings" in batch(path, "--value=-=0", "--value", "x=1")[1]

    # Earlier releases wrote records without these two fields.
    record = json.loads((tmp_path / ".out.csv.job").read_text())
    del record["reading"]["values"], record["reading"]["repeated"]
    (tmp_path / ".out.csv.job").write_text(json.dumps(record))
    assert "other settings" in batch(path, "--value=-=0")[1]
    assert "Resuming" in batch(path)[1]


@pytest.mark.parametrize("mark", ["-", "<1"])
def test_an_empty_row_does_not_hide_a_first_row_with_a_mark(mark, read):
    rows = [("month", "y"), (MONTHS[0], mark), ("", ""), *zipped(MONTHS, Y)[1:]]
    assert_is_y(read(rows, values={mark: Y[0]}))


def test_a_flawed_first_date_is_not_taken_for_the_header():
    with pytest.raises(ac.DataError, match=r"Row 2 has 'ca\. 2001-01'"):
        read_csv([("month", "y"), *zipped(["ca. 2001-01", *MONTHS[1:]], Y)])


def test_an_error_cell_is_missing_in_a_csv_file_as_in_a_workbook(read):
    series = read([("year", "y"), *zipped(YEARS, [4, "#DIV/0!", "#REF!", 2])])
    np.testing.assert_array_equal(series, [4, np.nan, np.nan, 2])


def test_a_workbooks_whole_numbers_explain_the_text_beside_them():
    rows = [("year", "y"), *zipped(YEARS, [987, "1.120", "1.004", 950])]
    for name in ("semicolons", "workbook"):
        assert ac.read_series(io.BytesIO(WRITERS[name](rows))).tolist() == [987, 1120, 1004, 950]


def test_codes_with_points_say_nothing_about_the_decimal_mark():
    rows = [("year", "price", "code"), *zipped(YEARS, PRICES, ["10.20.100", "10.2.1.7", "10.20.3.1", "10.3.1.1"])]
    assert read_csv(rows, "price").iloc[0] == 51.507


def test_months_with_a_point_are_dates_but_exchange_rates_are_not(read):
    assert_is_y(read([("Monat", "y"), *zipped(DATES.strftime("%m.%Y"), Y)]))
    rates = ["1.2019", "1.1987", "1.2003", "1.2040"]
    assert read([("year", "rate"), *zipped(YEARS, rates)]).tolist() == list(map(float, rates))


def test_parts_may_be_written_as_floats_or_named_in_another_language():
    assert_is_y(read_csv(zipped(DATES.year.astype(float), DATES.month.astype(float), Y)))
    few_months = read_csv([("Jahr", "Monat", "Wert"), *zipped(DATES.year, DATES.month, Y)[:8]])
    assert list(few_months.index) == list(DATES[:8])


def test_transactions_may_be_dated_by_a_spreadsheets_day_numbers():
    series = read_csv([("day", "amount"), *zipped(44197 + np.arange(36) // 3, Y)], repeated="sum")
    assert (series.index[0], series.iloc[0]) == (pd.Timestamp("2021-01-01"), pytest.approx(Y[:3].sum()))


def test_an_hour_that_is_absent_from_utc_is_a_gap_on_any_night(tmp_path):
    _, *rows = hourly("2021-03-13 12:00")
    rows = [(f"{time:%Y-%m-%dT%H:%M}Z", y) for time, y in rows]
    series = read_csv([("time", "y"), *rows])
    assert series.index[series.isna()].tolist() == [pd.Timestamp("2021-03-14 02:00")]

    expected = ac.ARIMA(series, (1, 0, 0)).fit().loglik
    for table in ([("time", "y"), *rows], [("unique_id", "ds", "y"), *(("a", *row) for row in rows)]):
        (tmp_path / "data.csv").write_bytes(text(table))
        assert ac.fit_many(tmp_path / "data.csv", (1, 0, 0))["loglik"].iloc[0] == pytest.approx(expected)


def test_a_filter_tells_of_labels_that_nearly_match():
    rows = [("region", "month", "y"), *zipped(["NORTH", "North.", *["North"] * 34], MONTHS, Y)]
    assert "'NORTH', 'North.' in 'region' are left out" in read_csv(rows, where={"region": "North"}).attrs["note"]
    assert_is_y(read_csv(rows, where={"region": ["North", "NORTH", "North."]}))
