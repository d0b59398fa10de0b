"""A model in words, and as Python."""

from armacheck.models.terms import EVENTS

from .design import Design


def model_name(design: Design, series: str = "") -> str:
    """Its orders, drift, terms and transform."""
    specification, power, terms = design.specification, design.specification.boxcox, design.observations.terms
    events = sum(term.kind in EVENTS for term in terms)
    parts = ["drift"] * (specification.constant and bool(specification.difference_lags))
    parts += dict.fromkeys(term.kind for term in terms if term.kind not in EVENTS)
    parts += [f"{events} event{'s' * (events > 1)}"] * bool(events)
    extras = f" with {' and '.join(filter(None, [', '.join(parts[:-1]), *parts[-1:]]))}" * bool(parts)
    scale = "" if power is None else ", Box-Cox" + f" with lambda {power}".removesuffix(".0") * (power != "mle")
    return (
        f"{specification}{f' for {series}{"," * bool(extras)}' * bool(series)}{extras}{scale}{' (logs)' * (power == 0)}"
    )


def describe(design: Design) -> str:
    return f"{model_name(design, design.observations.name)}, {design.specification.likelihood} likelihood"


def model_source(design: Design) -> str:
    """An expression in `y`, and in `exog` if it has any, for `armacheck` imported as `ac`."""
    specification, observations = design.specification, design.observations
    arguments = {
        f"order={specification.order}": True,
        f"seasonal_order={specification.seasonal_order}": specification.period,
        "exog=exog": observations.exog_names,
        f"constant={specification.constant}": True,
        f"likelihood={specification.likelihood!r}": specification.likelihood != "exact",
        f"fixed={specification.fixed_values}": specification.fixed,
        f"boxcox={specification.boxcox!r}": specification.boxcox is not None,
        f"terms=[{', '.join(f'ac.{term}' for term in observations.terms)}]": observations.terms,
    }
    given = ["y", *(text for text, is_needed in arguments.items() if is_needed)]
    line = f"ac.ARIMA({', '.join(given)})"
    return line if len(line) < 80 else "ac.ARIMA(\n" + "".join(f"    {each},\n" for each in given) + ")"
