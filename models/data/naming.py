"""A model described in words, for titles and summaries, and as Python source that builds it again."""

from armacheck.models.process import Specification

from .design import Design

# Source code of this many characters or more is written with one argument on each line.
MAX_LINE_LENGTH = 80


def model_name(design: Design, series: str = "") -> str:
    """Return a model's orders, drift, terms and transform in words, with the name of the `series` if one is given.

    An example is "ARIMA(0,1,1) for sales, with drift and 2 events, Box-Cox with lambda 0 (logs)".
    """
    name = str(design.specification)
    if series:
        name += f" for {series}"

    components = _deterministic_components(design)
    if components:
        separator = ", " if series else " "
        name += f"{separator}with {_join_with_and(components)}"
    return name + _transform_suffix(design.specification)


def describe(design: Design) -> str:
    """Return the model's name, its series' name and its likelihood, as in "ARIMA(2,0,0) for y, exact likelihood"."""
    return f"{model_name(design, design.observations.name)}, {design.specification.likelihood} likelihood"


def model_source(design: Design) -> str:
    """Return a Python expression that builds the model, such as "ac.ARIMA(y, order=(2, 0, 0), constant=True)".

    It assumes that `armacheck` is imported as `ac`, that the series is `y`, and that any regressors are `exog`.
    """
    specification = design.specification
    observations = design.observations

    arguments = ["y", f"order={specification.order}"]
    if specification.period:
        arguments.append(f"seasonal_order={specification.seasonal_order}")
    if observations.exog_names:
        arguments.append("exog=exog")
    arguments.append(f"constant={specification.constant}")
    if specification.likelihood != "exact":
        arguments.append(f"likelihood={specification.likelihood!r}")
    if specification.fixed:
        arguments.append(f"fixed={specification.fixed_values}")
    if specification.boxcox is not None:
        arguments.append(f"boxcox={specification.boxcox!r}")
    if specification.shift:
        arguments.append(f"shift={specification.shift!r}")
    if observations.terms:
        term_calls = ", ".join(f"ac.{term}" for term in observations.terms)
        arguments.append(f"terms=[{term_calls}]")

    one_line = f"ac.ARIMA({', '.join(arguments)})"
    if len(one_line) < MAX_LINE_LENGTH:
        return one_line
    argument_lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"ac.ARIMA(\n{argument_lines})"


def _deterministic_components(design: Design) -> list[str]:
    """Return words for the model's drift and terms, such as ["drift", "seasons", "2 events"]."""
    components = []
    if design.specification.constant and design.specification.difference_lags:
        components.append("drift")

    n_events = 0
    for term in design.observations.terms:
        if term.is_event:
            n_events += 1
        elif term.kind == "transfer":
            components.append(f"a transfer function of {term.column}")
        elif term.kind not in components:
            components.append(term.kind)

    if n_events:
        components.append("1 event" if n_events == 1 else f"{n_events} events")
    return components


def _join_with_and(words: list[str]) -> str:
    """Join one or more words as "a", "a and b" or "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def _transform_suffix(specification: Specification) -> str:
    """Return the end of a model's name, which describes its Box-Cox transform. It is empty if there is none."""
    power = specification.boxcox
    if power is None:
        return ""

    suffix = ", Box-Cox"
    if specification.shift:
        suffix += f" of y {'+' if specification.shift > 0 else '-'} {abs(specification.shift):g}"
    if power == "mle":
        return suffix

    suffix += f" with lambda {power}".removesuffix(".0")
    return f"{suffix} (logs)" if power == 0 else suffix
