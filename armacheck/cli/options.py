"""The options that several commands share. Each is a type annotation from which Typer builds the option and its help.

An option takes its name from the parameter that it annotates, unless a name is given here. Choices of words are plain
strings, so that the library checks them and gives its own messages.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from armacheck import datasets


def _data_option(help_text: str, *flags: str, metavar: str | None = None) -> Any:
    """Declare an option that the help lists under "Data"."""
    return Option(*flags, help=help_text, metavar=metavar, rich_help_panel="Data")


def _model_option(help_text: str, *flags: str, metavar: str | None = None) -> Any:
    """Declare an option that the help lists under "Model"."""
    return Option(*flags, help=help_text, metavar=metavar, rich_help_panel="Model")


File = Annotated[
    Path | None,
    Argument(help="A CSV, TSV, Excel or Parquet file, or - for standard input.", show_default=False, metavar="FILE"),
]
Example = Annotated[str | None, _data_option(f"An example series in place of FILE: {', '.join(datasets.SOURCES)}.")]
Column = Annotated[str | None, _data_option("The column that holds the series.")]
Time = Annotated[str | None, _data_option("The column that holds the dates.")]
Exog = Annotated[str | None, _data_option("The columns to use as regressors, separated by commas.", metavar="A,B")]
Sheet = Annotated[str | None, _data_option("The sheet to read from a workbook.")]
Decimal = Annotated[str | None, _data_option("The decimal mark, '.' or ',', if the file leaves it unclear.")]
DayFirst = Annotated[
    bool | None, _data_option("Whether 01/02/2020 is 1 February or 2 January.", "--day-first/--month-first")
]
Encoding = Annotated[str | None, _data_option("The encoding of a text file, such as cp1251.")]
Missing = Annotated[
    list[str] | None,
    _data_option(
        "A further word or number that stands for a missing value. You may repeat this option. Give 'none' to keep "
        "codes such as -999 as data.",
        metavar="MARK",
    ),
]
Where = Annotated[
    list[str] | None,
    _data_option("Read only the rows that have this value. You may repeat this option.", metavar="COLUMN=VALUE"),
]
Frequency = Annotated[
    str | None,
    _data_option(
        "The frequency to read if FILE mixes several: year, quarter, month, week or day. Default: the finest."
    ),
]
DatedBy = Annotated[
    str | None,
    _data_option("Whether each date marks the start or the end of its week, quarter or year.", metavar="start|end"),
]
Values = Annotated[
    list[str] | None,
    _data_option(
        "Read this mark as this number, as in --value '<1=0.5' or --value=-=0. You may repeat this option.",
        "--value",
        metavar="MARK=NUMBER",
    ),
]
Repeated = Annotated[
    str | None, _data_option("How to combine different values for one date: first, last, mean or sum.", metavar="RULE")
]

Period = Annotated[
    str | None,
    _model_option(
        "The seasonal period to use when the orders are selected. An analysis takes several too, such as 24,168. "
        "Default: from the dates.",
        metavar="ROWS",
    ),
]
Order = Annotated[
    str | None, _model_option("The AR, differencing and MA orders. Default: selected automatically.", metavar="p,d,q")
]
Seasonal = Annotated[
    str | None, _model_option("The seasonal AR, differencing and MA orders, and the period.", metavar="P,D,Q,s")
]
Likelihood = Annotated[
    str, _model_option("The likelihood to maximise: exact, conditional, conditional-mean or restricted (REML).")
]
Constant = Annotated[
    bool | None,
    _model_option(
        "Whether to include a mean or drift. Default: only if the series is not differenced.",
        "--constant/--no-constant",
    ),
]
BoxCox = Annotated[
    str | None, _model_option("A Box-Cox power (0 takes logs), 'mle' to estimate it, or 'none' for no transform.")
]
Shift = Annotated[
    float, _model_option("A number to add before the Box-Cox transform, such as 1 for counts with zeros.")
]
Terms = Annotated[
    list[str] | None,
    _model_option(
        "Add an intervention, trend or calendar regressor, such as pulse=1951-05, step=1899, decay=2020-04,0.7, trend, "
        "seasons=12, fourier=365.25,3, weekdays, easter=1, holidays=GB or transfer=COLUMN,DELAY,LAGS,RATE. A rate of "
        "mle is estimated. You may repeat this option.",
        "--term",
        metavar="KIND=ARGUMENTS",
    ),
]
Holidays = Annotated[
    str | None,
    Option(help="A country or region, such as GB or US-CA, whose public holidays the analysis tries.", metavar="CODE"),
]
Bounds = Annotated[
    str,
    Option(
        help="The lowest and highest possible value, such as 0,100 or 0,none. With auto, an analysis of a series "
        "without negative values has no negative forecast. With none, there are no bounds.",
        metavar="LOW,HIGH",
    ),
]

Level = Annotated[float, Option(help="The coverage of the forecast intervals, between 0 and 1.")]
Seed = Annotated[int, Option(help="The seed for sampling. Maximum likelihood does not use it.")]
Json = Annotated[bool, Option("--json", help="Print the results as one JSON object.")]
Report = Annotated[Path | None, Option(help="Also write an HTML report to this file.")]
