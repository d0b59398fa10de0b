"""Converting the text of command-line options to the arguments that the library takes."""

import inspect
import re
from typing import Any

from armacheck import terms
from armacheck.models.terms import Term, in_iso_order
from armacheck.support.basics import ModelError, check_choice


def parse_list(text: str | None) -> list[str]:
    """Split text such as "price, income" at its commas, and drop any empty items."""
    items = [item.strip() for item in (text or "").split(",")]
    return [item for item in items if item]


def parse_conditions(texts: list[str] | None) -> dict[str, list[str]]:
    """Convert the values of --where, such as "REGION=North", to a mapping from each column to its allowed values."""
    values_by_column: dict[str, list[str]] = {}
    for text in texts or ():
        column, equals_sign, value = text.partition("=")
        if not (column and equals_sign):
            raise ModelError(f"--where is {text!r}; it takes a column and a value, such as --where REGION=North.")
        values_by_column.setdefault(column.strip(), []).append(value.strip())
    return values_by_column


def parse_values(texts: list[str] | None) -> dict[str, str]:
    """Convert the values of --value, such as "<1=0.5", to a mapping from marks to numbers, which the library checks."""
    number_by_mark: dict[str, str] = {}
    for text in texts or ():
        mark, equals_sign, number = text.rpartition("=")  # The mark may hold the sign too, as "<=1" does.
        if not equals_sign:
            raise ModelError(f"--value is {text!r}; it takes a mark and a number, such as --value '<1=0.5'.")
        if number_by_mark.setdefault(mark, number) != number:
            raise ModelError(f"The mark {mark!r} is given two different values. Keep one.")
    return number_by_mark


def parse_terms(texts: list[str] | None, day_first: bool | None = None) -> list[Term]:
    """Convert the values of --term to terms. Their dates follow --day-first, as those of the file do."""
    return [_parse_term(text, day_first) for text in texts or ()]


def _parse_term(text: str, day_first: bool | None) -> Term:
    """Build the term that text such as "fourier=365.25,3" describes, by calling that function of `armacheck.terms`."""
    # The forms "step:1899" and "step(1899)" mean the same as "step=1899".
    standard_form = re.sub(r"^(\w+)[:(](.*?)\)?$", r"\1=\2", text.strip())
    function_name, _, arguments_text = standard_form.partition("=")
    make_term = getattr(terms, check_choice(function_name, "--term", terms.__all__))

    arguments: list[int | float | str] = []
    keyword_arguments = {}
    signature = inspect.signature(make_term)
    for item in parse_list(arguments_text):
        keyword, equals_sign, value = (part.strip() for part in item.partition("="))
        if equals_sign and keyword in signature.parameters:
            keyword_arguments[keyword] = parse_argument(value, day_first)
        elif function_name == "step" and arguments and _is_rate(item):
            # In Python, a step's second argument is its name. Here a rate may stand there, as it does for a decay.
            keyword_arguments["rate"] = _number_or_text(item)
        elif function_name == "transfer" and not arguments:
            arguments.append(item.strip("'\""))  # The name of a column is text, even if it looks like a number.
        else:
            arguments.append(parse_argument(item, day_first))

    try:
        signature.bind(*arguments, **keyword_arguments)
    except TypeError:
        expected = ", ".join(signature.parameters)
        raise ModelError(f"--term is {text!r}; after {function_name}= come, between commas: {expected}.") from None
    term: Term = make_term(*arguments, **keyword_arguments)
    return term


def _is_rate(text: str) -> bool:
    """Return whether an argument of --term is a number or "mle", and so is not meant as a name."""
    value = _number_or_text(text)
    return value == "mle" or not isinstance(value, str)


def _number_or_text(text: str) -> int | float | str:
    """Convert "12" to an integer and "-0.7" to a float, and leave anything else, such as "2020-04", as text."""
    text = text.strip("'\"")
    if re.fullmatch(r"-?\d+", text):
        return int(text)
    if re.fullmatch(r"-?\d*\.\d+", text):
        return float(text)
    return text


def parse_argument(text: str, day_first: bool | None) -> int | float | str:
    """Convert --intervention, or one argument of a --term, to a number or to text. A date follows --day-first."""
    value = _number_or_text(text)
    if isinstance(value, str) and day_first:
        return in_iso_order(value, day_first=True)
    return value


def parse_order(text: str) -> tuple[int, ...]:
    """Convert the value of --order to (p, d, q)."""
    return _parse_integers(text, "--order", example="2,0,0")


def parse_seasonal_order(text: str | None) -> tuple[int, ...]:
    """Convert the value of --seasonal to (P, D, Q, s), which is all zeros if the option was not given."""
    return _parse_integers(text or "0,0,0,0", "--seasonal", example="0,1,1,12")


def _parse_integers(text: str, option: str, example: str) -> tuple[int, ...]:
    """Convert text such as "2,0,0" or "(2, 0, 0)" to integers, of which there must be as many as in the example."""
    n_expected = len(example.split(","))
    try:
        numbers = tuple(int(part) for part in text.strip("()[] ").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != n_expected:
        raise ModelError(f"{option} is {text!r}; it takes {n_expected} whole numbers, such as {option} {example}.")
    return numbers


def parse_boxcox(text: str | None) -> Any:
    """Convert the value of --boxcox to a power, or to None for "none". The library checks any other word."""
    if text is None or text == "none":
        return None
    try:
        return float(text)
    except ValueError:
        return text


def parse_period(text: str | None) -> Any:
    """Convert the value of --period to a number, or to a tuple if it has several. A whole number becomes an integer."""
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.strip("()[] ").split(",")]
    except ValueError:
        raise ModelError(f"--period is {text!r}; it takes a number of rows, such as 12, or several: 24,168.") from None
    periods = tuple(int(number) if number % 1 == 0 else number for number in numbers)
    return periods[0] if len(periods) == 1 else periods


def parse_bounds(text: str) -> Any:
    """Convert the value of --bounds to "auto", None or a pair. A bound that is empty or "none" becomes None."""
    words = [part.strip().lower() for part in text.strip("()[] ").split(",")]
    if words == ["auto"]:
        return "auto"
    if words == ["none"]:
        return None
    try:
        lower, upper = (None if word in ("", "none") else float(word) for word in words)
    except ValueError:
        raise ModelError(
            f"--bounds is {text!r}; it takes two bounds, such as 0,100 or 0,none; auto; or none."
        ) from None
    return lower, upper
