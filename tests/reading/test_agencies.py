"""Files as agencies publish them. Those in `files` are made up, in the layouts of real ones."""

import io
import logging
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import armacheck as ac

FILES = Path(__file__).parent / "files"
MONTHS = pd.date_range("2000-01-01", periods=12, freq="MS").strftime("%b").tolist()
Y = np.random.default_rng(0).normal(20, 2, 36).round(2)
DATES = pd.date_range("2001-01-01", periods=36, freq="MS")


def read(content, *arguments, **options):
    return ac.read_series(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), *arguments, **options
    )


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def column(values, header=("t", "y")):
    return lines(header, *enumerate(values, 1))


def workbook(rows):
    book, buffer = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(list(row))
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "options", "flags", "first", "size", "gaps", "ends"),
    [
        ("year_week", {}, [], "2019-01-07", 150, 0, (5370, 4674)),
        (
            "epidemic_weeks",
            {"where": {"REGION": "North"}},
            ["--where", "REGION=North"],
            "2014-05-11",
            80,
            0,
            (3.535, 2.222),
        ),
        ("missing_code", {"missing": [-99.99]}, ["--missing", "-99.99"], "2001-03-01", 84, 4, (370.01, 381.6)),
        ("missing_code", {}, [], "2001-03-01", 84, 4, (370.01, 381.6)),
        ("missing_code", {"missing": "none"}, ["--missing", "none"], "2001-03-01", 84, 0, (370.01, 381.6)),
        (
            "years_across",
            {"where": {"Country Code": "SOU"}},
            ["--where", "Country Code=SOU"],
            "1980",
            40,
            0,
            (6.51, 6.79),
        ),
        ("years_across", {"column": "southland"}, ["--column", "southland"], "1980", 40, 0, (6.51, 6.79)),
        ("stacked_frequencies", {"frequency": "month"}, ["--frequency", "month"], "2012", 96, 0, (5.0, 6.6)),
        ("stacked_frequencies", {}, [], "2012", 96, 0, (5.0, 6.6)),
        ("stacked_frequencies", {"frequency": "year"}, ["--frequency", "year"], "2012", 8, 0, (5.6, 6.9)),
        ("three_decimals", {}, [], "1990", 12, 0, (1.125, 2.625)),
    ],
)
def test_each_file_from_python_and_the_command_line(name, options, flags, first, size, gaps, ends, command):
    series = ac.read_series(FILES / f"{name}.csv", **options)
    assert (series.index[0], len(series), series.isna().sum()) == (pd.Timestamp(first), size, gaps)
    assert tuple(series.iloc[[0, -1]]) == ends
    printed = command("fit", FILES / f"{name}.csv", "--order", "1,0,0", "--json", *flags).json
    assert printed["loglik"] == ac.ARIMA(series.to_numpy(), (1, 0, 0)).fit().loglik


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("epidemic_weeks", {}, "2 series.*'North', 'South'.*--where REGION=North"),
        ("epidemic_weeks", {"where": {"region": "East"}}, "No row has 'East'.*'North', 'South'"),
        ("epidemic_weeks", {"where": {"area": "North"}}, "no column 'area'"),
        ("years_across", {}, "3 series.*'Westland, The'.*--where 'Country Name=Northland'"),
        ("stacked_frequencies", {"frequency": "week"}, "by year and by quarter and by month"),
    ],
)
def test_a_choice_that_is_left_names_its_option(name, options, message):
    with pytest.raises(ac.DataError, match=message):
        ac.read_series(FILES / f"{name}.csv", **options)


def test_what_was_assumed_is_said(caplog):
    assert (
        "rows by year and by quarter are left out; --frequency"
        in ac.read_series(FILES / "stacked_frequencies.csv").attrs["note"]
    )
    assert "US epidemiological" in ac.read_series(FILES / "epidemic_weeks.csv", where={"REGION": "South"}).attrs["note"]
    with caplog.at_level(logging.WARNING):
        note = ac.read_series(FILES / "missing_code.csv").attrs["note"]
    assert (
        caplog.records[-1].levelname == "WARNING"
        and "-99.99" in note
        and caplog.messages[-1] in note
        and "--missing none" in note
    )


@pytest.mark.parametrize(
    ("name", "flags", "nobs"),
    [
        ("years_across", [], {"Northland": 40, "Southland": 40, "Westland, The": 35}),
        (
            "years_across",
            ["--where", "country code=SOU", "--where", "country code=WES"],
            {"Southland": 40, "Westland, The": 35},
        ),
        ("epidemic_weeks", [], {"North": 80, "South": 80}),
        ("stacked_frequencies", ["--frequency", "quarter"], {"A monthly rate, seasonally adjusted: %": 32}),
        ("missing_code", [], {"level": 80}),
    ],
)
def test_a_batch_takes_them_too(name, flags, nobs, command, tmp_path):
    assert (
        command("batch", FILES / f"{name}.csv", "--order", "1,0,0", "--out", tmp_path / "out.csv", *flags).status == 0
    )
    table = pd.read_csv(tmp_path / "out.csv", index_col=0)
    assert table["nobs"].to_dict() == nobs
    assert ("missing_code" in str(table["findings"].iloc[0])) == (name == "missing_code")


@pytest.mark.parametrize(
    ("header", "labels", "first", "gaps"),
    [
        ("when", [201951, 201952, 202001], "2019-12-16", 0),
        ("week", [201901, 201902, 201904], "2018-12-31", 1),
        ("epiweek", [201452, 201453, 201501], "2014-12-21", 0),  # Only the US calendar has this week,
        ("week", [201552, 201553, 201601], "2015-12-21", 0),  # and only ISO's has this.
        ("week", [201551, 201552, 201601], "2015-12-20", 0),
        ("week", ["2015-W51", "2015-W52", "2016-W01"], "2015-12-14", 1),
        ("when", ["2019/51", "2019/52", "2020/01"], "2019-12-16", 0),
        ("when", ["KW 51/2019", "KW 52/2019", "KW 1/2020"], "2019-12-16", 0),
        ("period", [20192, 20193, 20194, 20201], "2019-04-01", 0),
        ("day", [2019364, 2019365, 2020001], "2019-12-30", 0),
        ("time", [2019123122, 2019123123, 2020010100], "2019-12-31 22:00", 0),
    ],
)
def test_a_year_with_its_week_or_another_part(header, labels, first, gaps):
    series = read(lines((header, "y"), *zip(labels, Y, strict=False)))
    assert (series.index[0], len(series)) == (pd.Timestamp(first), len(labels) + gaps)


def test_a_week_that_no_calendar_has_names_its_row():
    with pytest.raises(ac.DataError, match="Row 3 has '201753'"):
        read("week,y\n201752,1\n201753,5\n201801,2\n")


@pytest.mark.parametrize("code", [-99, -99.9, -999, -9999, 999.9, 9999.9, 99999, -32768])
def test_a_code_is_a_gap_far_from_the_rest_and_data_among_its_like(code):
    assert np.isnan(read(column([*Y[:5], code, *Y[5:]])).iloc[5])
    assert read(column([*Y[:5] + code - 15, code, *Y[5:] + code - 15])).iloc[5] == code


@pytest.mark.parametrize(
    ("values", "gaps"),
    [
        ([0, 310.5, -99.9, 12, 455], 1),  # Rainfall, which is never negative.
        ([-30, 35, -99, 4, -9999, 11], 2),
        ([-150, 35, -99, 4, -9999, 110], 1),
        ([2, 40, 99, 11, 0, 25], 0),
        ([97.1, 97.2, 99, 97.1], 0),
        ([1.2, 2.1, -9.9, 1.8], 0),
    ],
)
def test_what_counts_as_far(values, gaps):
    assert read(column(values)).isna().sum() == gaps


@pytest.mark.parametrize(
    ("mark", "missing"),
    [*((mark, None) for mark in ("***", "****", "..", ":", "---", "(D)", "…")), ("x", "X"), ("0.0", [0, "none"])],
)
@pytest.mark.parametrize("row", [0, 5, 35])
def test_marks(mark, missing, row):
    series = read(lines(("date", "y"), *zip(DATES.date, [*Y[:row], mark, *Y[row + 1 :]], strict=True)), missing=missing)
    np.testing.assert_array_equal(series, Y[:35] if row == 35 else np.where(np.arange(36) == row, np.nan, Y))


def test_a_code_with_a_decimal_comma_or_in_single_precision():
    assert np.isnan(read("t;y\n1;2,5\n2;-7,70\n3;1,5\n", missing="-7,7").iloc[1])
    single = pd.DataFrame({"y": np.float32([*Y, -99.99, 20])}).to_parquet()
    assert read(single).isna().sum() == read(single, missing=[-99.99, "none"]).isna().sum() == 1


GRID = [(2001 + number, *row) for number, row in enumerate(Y.reshape(3, 12))]
ACROSS = {
    "seasons beside the months": lines(
        ["Global means"], ("Year", *MONTHS, "J-D", "DJF"), *((*row, 1, 2) for row in GRID), (2004, *["***"] * 14)
    ),
    "spaces and a row of means": lines(
        ("year", *MONTHS, "ann"), *((*row, 5) for row in GRID), ("Mean", *Y[:13]), separator="  "
    ),
    "the total first, newest first": lines(("Year", "Annual", *MONTHS), *((row[0], 9, *row[1:]) for row in GRID[::-1])),
    "months by number": lines(("year", *range(1, 13)), *GRID),
    "months down, years across": lines(
        ("Month", 2001, 2002, 2003), *zip(MONTHS, *Y.reshape(3, 12), strict=True), ("Total", 1, 2, 3)
    ),
    "years above their months": lines(
        ("", 2001, *[""] * 11, 2002, *[""] * 11, 2003, *[""] * 11), ("Line", *MONTHS * 3), ("GDP", *Y)
    ),
    "dates beside a place": lines(("Place", "Lat", *DATES.strftime("%m/%d/%y"), "Total"), ("Oslo", 59.9, *Y, 700)),
    "Eurostat's flags": lines(
        ("unit,geo\\TIME_PERIOD", *DATES.strftime("%Y-%m "), "2004-01"),
        ("PC,AT", *(f"{y} p" for y in Y), ": c"),
        separator="\t",
    ),
    "years among the months": lines(
        ("Item", *DATES[:12].strftime("%YM%m"), 2001, *DATES[12:].strftime("%YM%m"), 2002, 2003),
        ("All items", *Y[:12], 1, *Y[12:], 2, 3),
    ),
    "a workbook's dates": workbook([["Sales"], ["Product", *DATES], ["Tea", *Y], [], ["Source: the ledger"]]),
    "Parquet": pd.DataFrame([Y], ["tea"], DATES.strftime("%Y-%m")).to_parquet(),
}


@pytest.mark.parametrize("name", ACROSS)
def test_periods_across(name, tmp_path):
    series = read(ACROSS[name])
    assert (series.tolist(), list(series.index)) == (Y.tolist(), list(DATES))
    (tmp_path / "data").write_bytes(ACROSS[name] if isinstance(ACROSS[name], bytes) else ACROSS[name].encode())
    assert ac.fit_many(tmp_path / "data", (1, 0, 0))["loglik"].tolist() == [ac.ARIMA(Y, (1, 0, 0)).fit().loglik]


def test_a_grid_of_several_series_and_a_fiscal_year():
    quarters = lines(
        ("Station", "Year", "Q1", "Q2", "Q3", "Q4"),
        *((s, 2001 + n, *Y[4 * n : 4 * n + 4] + s) for n in (0, 1) for s in (0, 7)),
    )
    assert read(quarters, where={"Station": 0}).tolist() == Y[:8].tolist()
    with pytest.raises(ac.DataError, match="--where Station=0"):
        read(quarters)
    fiscal = read(lines(("Year", *MONTHS[3:], *MONTHS[:3]), ("2001/02", *Y[:12]), ("2002/03", *Y[12:24])))
    assert (fiscal.index[0], fiscal.tolist()) == (pd.Timestamp("2001-04-01"), Y[:24].tolist())


def test_rows_as_regressors_and_a_stray_word_among_them():
    text = lines(
        ("name", "Y1990", "Y1991", "1992 [YR1992]", "1993*"),
        ("sales", 5, 3, 8, ""),
        ("price", 1, 2, 4, 6),
        ("odd", 1, "oops", 2, 3),
    )
    table = ac.read_table(io.StringIO(text), "sales", exog=["price"])
    np.testing.assert_array_equal(table, [[5, 1], [3, 2], [8, 4], [np.nan, 6]])
    with pytest.raises(ac.DataError, match="Row 4 has 'oops' in 'Y1991'"):
        read(text, "odd")


def test_columns_that_only_look_like_periods_stay_columns():
    assert read(lines(("year", *MONTHS), *GRID), "Feb").tolist() == Y[1::12].tolist()
    shops = lines(("date", 2001, 2002, 2003), *zip(DATES.date, Y, Y + 1, Y + 2, strict=True))
    assert read(shops, "2001").tolist() == Y.tolist()
    with pytest.raises(ac.DataError, match="--column"):
        read(shops)
    assert read("name,a,b,c\nx,1990,1991,1992\ny,1994,1991,1999\n", "c").tolist() == [1992, 1999]


def test_where_takes_several_columns_and_a_series_called_total():
    rows = [
        (who, sex, day, y + shift)
        for day, y in zip(DATES.strftime("%Y%m"), Y, strict=True)
        for shift, (who, sex) in enumerate([("Total", "F"), ("Total", "M"), *((name, "F") for name in "abcde")])
    ]
    text = lines(("group", "sex", "month", "y"), *rows)
    assert read(text, where={"GROUP": "total", "sex": "F"}).tolist() == Y.tolist()
    with pytest.raises(ac.DataError, match="--where sex=F"):
        read(text, where={"group": "Total"})


STACKED = {
    "an annual average as M13": lines(
        ("Year", "Period", "y"), *((year, f"M{n + 1:02}", y) for year, *row in GRID for n, y in enumerate([*row, 7]))
    ),
    "a year before its months": lines(
        ("time", "y"),
        *(each for year, *row in GRID for each in [(year, 7), *zip((f"{m} {year}" for m in MONTHS), row, strict=True)]),
    ),
    "mostly years": lines(("time", "y"), *((year, 7) for year in range(1900, 2004)), *zip(DATES.date, Y, strict=True)),
    "a column of frequencies": lines(
        ("FREQ", "date", "y"),
        *(("M", *row) for row in zip(DATES.date, Y, strict=True)),
        *(("A", day, 7) for day in DATES.date[::12]),
    ),
}


@pytest.mark.parametrize("name", STACKED)
def test_stacked_frequencies(name):
    assert read(STACKED[name], frequency="month").tolist() == Y.tolist()
    years = read(STACKED[name], frequency="year")
    assert (set(years), years.index[-1]) == ({7}, pd.Timestamp("2003"))


RATES = [1.125, 2.375, 150, 3.625]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (lines(*([rate] for rate in RATES)), {}, RATES),
        (lines(("t", "y"), *enumerate(RATES), separator="\t"), {}, RATES),
        (column([1.125, 987, 1.375]), {}, [1.125, 987, 1.375]),
        (workbook([["y"], [1.125], [987], [1.375]]), {}, [1.125, 987, 1.375]),
        (workbook([["y"], [1.125], ["2,5"], [1.375]]), {"decimal": ","}, [1.125, 2.5, 1.375]),
        (workbook([["", 2001, 2002, 2003], ["y", 1.125, "2,5", 987]]), {}, [1.125, 2.5, 987]),
        (pd.DataFrame({"y": list(map(Decimal, ["1.125", "987", "1.375"]))}).to_parquet(), {}, [1.125, 987, 1.375]),
        ("t;y\n1;987\n2;1.120\n3;1.160\n", {}, [987, 1120, 1160]),
    ],
    ids=["alone", "tabs", "commas", "workbook", "beside text", "across", "decimals", "thousands"],
)
def test_three_decimals_are_not_thousands(content, options, expected):
    assert read(content, **options).tolist() == expected


def test_among_semicolons_three_decimals_are_unclear():
    with pytest.raises(ac.DataError, match="--decimal"):
        read(lines(("t", "y"), *enumerate(RATES), separator=";"))


@pytest.mark.parametrize(("encoding", "tail"), [("gb18030", b""), ("cp932", b""), ("utf-8", b"\xe6")])
@pytest.mark.parametrize("shift", [0, 1])
def test_a_long_file_in_chinese_or_japanese(encoding, tail, shift):
    text = lines(
        ("x" * shift + "日期", "地区", "数量"), *((1 + i, "北京市中央区東京", i % 17 + 0.5) for i in range(9000))
    )
    assert read(text.encode(encoding) + tail).name == "数量"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (
            ["2020-01-13T09:00+05:30", "2020-01-13T10:00+05:30"],
            ["2020-01-13 09:00:00+05:30", "2020-01-13 10:00:00+05:30"],
        ),
        (
            ["13/01/2020 09:00 -0330", "13/01/2020 10:00 -0330"],
            ["2020-01-13 09:00:00-03:30", "2020-01-13 10:00:00-03:30"],
        ),
        (
            ["2021-10-31 02:00:00+02", "2021-10-31 02:00:00+01"],
            ["2021-10-31 01:00:00+01:00", "2021-10-31 02:00:00+01:00"],
        ),
        (["2022-09-10 00:00-04:00", "2022-09-11 01:00-03:00"], ["2022-09-10 00:00:00", "2022-09-11 00:00:00"]),
        (["1659-01", "1659-02"], ["1659-01-01 00:00:00", "1659-02-01 00:00:00"]),
    ],
)
def test_offsets_are_kept(labels, expected):
    assert list(map(str, read(lines(("time", "y"), *zip(labels, Y, strict=False))).index)) == expected
