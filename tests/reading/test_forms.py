import io
import re
import sys

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import armacheck as ac

pytestmark = pytest.mark.quick

DATES = pd.date_range("1961-01-01", periods=30, freq="MS")
VALUES = (ac.datasets.load("airline").to_numpy()[:30] * 23.37 - 2700).round(2)
CLEAN = "date,sales\n" + "".join(f"{day:%Y-%m-%d},{value}\n" for day, value in zip(DATES, VALUES, strict=True))


def table(day="{:%Y-%m-%d}", number="{}", separator=",", header="date,sales", swap=False):
    numbers = [number.format(value).translate(str.maketrans(",.", ".,") if swap else {}) for value in VALUES]
    rows = [separator.join([day.format(each), text]) for each, text in zip(DATES, numbers, strict=True)]
    return "\n".join([header.replace(",", separator), *rows]) + "\n"


def read(content, *arguments, **options):
    return ac.read_series(
        io.BytesIO(content if isinstance(content, bytes) else content.encode()), *arguments, **options
    )


def workbook(*sheets):
    book, buffer = Workbook(), io.BytesIO()
    book.active.append(["Prepared by the sales office"])
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Data {number + 1}")
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


LINES = CLEAN.splitlines(keepends=True)
CELLS = [["date", "sales"], *map(list, zip(DATES, VALUES, strict=True))]
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "code page": table(header="date,Erlöse €").encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": table(separator="\t"),
    "spaces": table(separator="   "),
    "declared separator": "sep=|\n" + table(separator="|"),
    "semicolons and decimal commas": table("{:%d.%m.%Y}", separator=";", swap=True),
    "grouped with points": table(number="{:,.2f}", separator=";", swap=True),
    "grouped with commas": table(number='"{:,.2f}"'),
    "currency and true minus": table(number='"${:,.2f}"').replace("$-", "−$"),
    "no header": "".join(LINES[1:]),
    "titles and notes": "Sales, by month\nPrinted,2024-01-05\n2024\n\n"
    + CLEAN
    + "Total,999\n\nSource: the ledger, 2024\n",
    "units row": "".join([LINES[0], ",(EUR)\n", *LINES[1:]]),
    "units row with a dash": "".join([LINES[0], ",-\n", *LINES[1:]]),
    "empty rows and columns": "".join(f",{line.strip()},\n" for line in [*LINES[:9], ",", *LINES[9:]]) + "\n\n",
    "repeated header": "".join([*LINES[:9], LINES[0], *LINES[9:]]),
    "newest first": "".join([LINES[0], *LINES[:0:-1]]),
    "row numbers and a label": pd.DataFrame({"region": "Minnesota", "date": DATES, "sales": VALUES}).to_csv(),
    "year and month": pd.DataFrame({"Year": DATES.year, "Month": DATES.month, "sales": VALUES}).to_csv(index=False),
    "decimal years": pd.DataFrame({"time": (1961 + np.arange(30) / 12).round(3), "sales": VALUES}).to_csv(index=False),
    "Excel day numbers": pd.DataFrame({"Date": (DATES - pd.Timestamp("1899-12-30")).days, "sales": VALUES}).to_csv(
        index=False
    ),
    **{
        day: table(f'"{{:{day}}}"')
        for day in (
            *("%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%Y/%m/%d", "%Y-%m", "%YM%m", "%Y%m", "%Y%m%d", "%m/%Y", "%Y.%m"),
            *("%b %Y", "%b-%y", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%dT00:00:00+01:00", "%m/%d/%Y 12:00 AM"),
        )
    },
    "unlabelled sum": CLEAN + f",{VALUES.sum():.2f}\n",
    "footnote": CLEAN + "\n1,Provisional figures\n",
    "subtotal": "".join([*LINES[:13], "Total 1961,999\n", *LINES[13:]]),
    "German months": table("{:%d. %B %Y}", separator=";").replace("March", "März").replace("October", "Oktober"),
    "year and period": table("{0:%Y},M{0:%m}", header="Year,Period,sales"),
    "year on its first row": re.sub(r"196\d,(?!Jan)", ",", table("{0:%Y},{0:%b}", header="year,month,sales")),
    "digits under any name": table("{:%Y%m%d}", header="TradeDate,sales"),
    "workbook": workbook(CELLS),
    "workbook with titles": workbook([["Sales"], [], *([None, *row] for row in CELLS), [], ["Source: the ledger"]]),
    "Parquet": pd.DataFrame({"sales": VALUES}, DATES.rename("date")).to_parquet(),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_form_gives_the_clean_files_series(name):
    series = read(VARIANTS[name])
    assert list(series.index) == list(DATES)
    assert series.tolist() == VALUES.tolist()


@pytest.mark.parametrize(
    ("labels", "spacing", "second"),
    [
        (["2019Q4", "2020Q1", "2020Q3"], "quarterly, 1 missing", "2020-01-01"),
        (["Q4 2019", "Q1 2020", "Q2 2020"], "quarterly", "2020-01-01"),
        (["2019-3", "2019-4", "2020-1"], "quarterly", "2019-10-01"),
        (["2017H2", "2018H1", "2018H2"], "half-yearly", "2018-01-01"),
        (["2000-01", "2001-02", "2002-03"], "yearly", "2001-01-01"),
        (["1520", "1521", "1523"], "yearly, 1 missing", "1521-01-01"),
        (["2020-W01", "2020-W02", "2020-W03"], "weekly", "2020-01-06"),
        (["13/01/2020 08:00", "13/01/2020 09:00", "13/01/2020 10:00"], "hourly", "2020-01-13 09:00"),
        (["2024-01-04", "2024-01-05", "2024-01-08"], "trading days, taken as consecutive", "2024-01-05"),
    ],
)
def test_the_note_gives_the_frequency(labels, spacing, second):
    series = read("period,y\n" + "".join(f"{label},{value}\n" for label, value in zip(labels, (5, 3, 8), strict=True)))
    assert series.index[1] == pd.Timestamp(second)
    assert series.attrs["note"].endswith(f"{spacing}.")


@pytest.mark.parametrize("mark", ["", "NA", ".", "#N/A", "n/a", None])
@pytest.mark.parametrize("row", [1, 9, 30])
def test_missing_marks_and_skipped_periods_are_gaps(mark, row):
    changed = "" if mark is None else f"{DATES[row - 1]:%Y-%m-%d},{mark}\n"
    series = read("".join([*LINES[:row], changed, *LINES[row + 1 :]]))
    expected = np.where(np.arange(1, 31) == row, np.nan, VALUES)
    is_left_out = row == 30 or (row == 1 and mark is None)
    np.testing.assert_array_equal(series, np.delete(expected, row - 1) if is_left_out else expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.5\n-3\n", [1.5, 2.5, -3]),
        ("level\n1,5\n2,25\n-3,5\n", [1.5, 2.25, -3.5]),
        ("flow\n987\n1,120\n1,160\n", [987, 1120, 1160]),
        ("y\nNA\n1\n\n4\n2\n7\n", [np.nan, 1, np.nan, 4, 2, 7]),
        ("y\n\n1\n\n4\n\n2\n", [1, 4, 2]),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", [1.5, 2.5, 0.5]),
        ("0\n1.5\n2.5\n0.5\n", [1.5, 2.5, 0.5]),
        ("0\n3\n0\n2\n", [0, 3, 0, 2]),
        ("Sales report\n2020\n\nv\n3\n1\n2\n", [3, 1, 2]),
        ("v\n3\n1\n2\n5\n\n11\n", [3, 1, 2, 5]),
        ("t,y\n1,5\n2,3\n4,8\n", [5, 3, np.nan, 8]),
        ("1875,580\n1876,581\n1877,579\n", [580, 581, 579]),
    ],
)
def test_undated_and_bare_columns(content, expected):
    np.testing.assert_array_equal(read(content), expected)


def test_first_rows_with_an_empty_cell_are_data():
    assert read("a,b\n,5.5\n,4.5\n,2.5\n5.5,3.5\n4.5,1.5\n", "b").tolist() == [5.5, 4.5, 2.5, 3.5, 1.5]


def test_a_date_column_and_a_time_column_are_joined():
    series = read("date,time,y\n2020-01-01,22:00,5\n2020-01-01,23:00,3\n2020-01-02,00:00,4\n")
    assert list(series.index) == list(pd.date_range("2020-01-01 22:00", periods=3, freq="h"))


def test_names_are_matched_loosely_and_in_any_code_page():
    assert read(" Date , Net  Sales ,other\n2020,1,2\n2021,4,3\n", "net sales", "DATE").tolist() == [1, 4]
    assert read("год;цена;объём\n2020;1;2\n2021;4;3\n".encode("cp1251"), "объём").tolist() == [2, 3]


@pytest.mark.parametrize(
    ("content", "message", "option", "last"),
    [
        (
            "d,y\n01/02/2020,1\n01/03/2020,5\n01/04/2020,2\n",
            "Row 2 .*01 February or 02 January.*--day-first",
            {"day_first": True},
            2,
        ),
        ("d;y\n2020;1.234\n2021;2.345\n", "Row 2 has '1.234'.*--decimal", {"decimal": ","}, 2345),
        ("d,a,b\n2020,1,7\n2021,4,3\n", "'a', 'b' could be the series.*--column", {"column": "b"}, 3),
        ("a,b,y\n2020-01,2021-01,7\n2020-02,2021-02,3\n", "dates in 'a', 'b'.*--time", {"time": "b"}, 3),
        (workbook(CELLS, CELLS[:9]), "'Data 1' and on sheet 'Data 2'.*--sheet", {"sheet": "data 2"}, VALUES[7]),
    ],
    ids=["day or month", "decimal mark", "column", "time", "sheet"],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, option, last):
    with pytest.raises(ac.DataError, match=message):
        read(content)
    assert read(content, **option).iloc[-1] == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1961-04-01,7\n", "Rows 5 and 32 are both dated 1961-04-01.*--repeated"),
        *((CLEAN.replace(str(VALUES[row]), "oops", 1), f"Row {row + 2} has 'oops' in 'sales'") for row in (0, 5, 23)),
        (CLEAN + "1963-07-01,oops\n", "Row 32 has 'oops'"),
        ("y\n1.2\noops\n3\n4\n5\n", "Row 3 has 'oops'"),
        ("y\n1.2\n3.1\n4.5\n2.2p\n", "Row 5 has '2.2p'"),
        (CLEAN.replace("1961-06-01", "1961-13-01"), "Row 7 has '1961-13-01'"),
        (CLEAN.replace("1963-06-01", "Juen 1963"), "Row 31 has 'Juen 1963'"),
        (CLEAN.replace("1961-06-01", ""), "Row 7 has no date"),
        ("date,y\n2020,987\n2021,1,120\n2022,950\n", "Row 3 has more cells"),
        (CLEAN.replace(str(VALUES[5]), "inf", 1), "Row 7 has 'inf'"),
        ("year,level\n1875,\n1876,\n1877,\n", "no column of numbers besides 'year'"),
        ("", "empty"),
        ("date,sales\n", "no column of numbers"),
        (bytes(range(256)) * 4, "not text"),
        (workbook(CELLS)[:900], "damaged"),
        (VARIANTS["Parquet"][:-20], "not a Parquet file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_names_its_row(content, message):
    with pytest.raises(ac.DataError, match=message):
        read(content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**11)
    with pytest.raises(ac.DataError, match="size limit of 500 MB"):
        ac.read_series(tmp_path / "huge.csv")


def test_the_command_reads_standard_input_and_says_what_it_used(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(VARIANTS["utf-16"])))
    outcome = command("fit", "-", "--order", "1,0,0", "--json")
    assert outcome.json["loglik"] == pytest.approx(ac.ARIMA(VALUES, (1, 0, 0)).fit().loglik)
    assert "'sales' of standard input: 30 rows, 1961-01-01 to 1963-06-01, monthly" in outcome.err


@pytest.mark.parametrize("odd", ["", "\n", '1000,"two\nlines",3.5\n', "1000,b\n", "1000, b , 3.5 \n"])
def test_a_long_file_is_read_as_a_short_one_is(odd):
    rows = [f'{row},"a, b",{row % 7}.5\n' for row in range(2000)]
    series = read("".join(["Title\n\nt,label,y\n", *rows[:1000], odd, *rows[1001:], "\nSource: none\n"]), "y")
    expected = np.arange(2000) % 7 + 0.5
    expected[1000] = 3.5 if "3.5" in odd else np.nan
    np.testing.assert_array_equal(series, expected)
    with pytest.raises(ac.DataError, match="Row 1502 has 'oops'"):
        read("".join(["t,label,y\n", *rows[:1500], "1500,a,oops\n", *rows[1501:]]), "y")
