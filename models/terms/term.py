"""What a term is, apart from any series."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from armacheck.support.basics import ModelError


def _word(value: object) -> str:
    """So that a restriction can name the parameter without backticks."""
    return re.sub(r"\W+", "_", str(value))


@dataclass(frozen=True, repr=False)
class Term:
    """One of `armacheck.terms`, with the arguments that its kind takes."""

    kind: str
    at: str | int | None = None
    rate: float | None = None
    period: float | None = None
    pairs: int | None = None
    days: int | None = None
    name: str | None = None
    row: int = 0
    """In the series that it was placed in: the row of an event, or of a first season."""

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its parameters."""
        if self.kind == "seasons":
            return tuple(f"{self.name or 'season'}_{number}" for number in range(2, int(self.period or 0) + 1))
        if self.kind == "fourier":
            prefix = self.name or f"fourier_{_word(f'{self.period:g}')}"
            return tuple(f"{prefix}_{wave}{number}" for wave, number in self.waves)
        return (self.name or self.kind + ("" if self.at is None else f"_{_word(self.at)}"),)

    @property
    def waves(self) -> list[tuple[str, int]]:
        """Of Fourier pairs. At half the period, the sine is zero in every row."""
        pairs = [(wave, number) for number in range(1, (self.pairs or 0) + 1) for wave in ("sin", "cos")]
        return [(wave, number) for wave, number in pairs if wave == "cos" or 2 * number != self.period]

    def __repr__(self) -> str:
        """The Python that makes it."""
        first = [repr(value) for value in (self.at, self.period) if value is not None]
        named = {key: getattr(self, key) for key in ("rate", "pairs", "days", "name")}
        arguments = first + [f"{key}={value!r}" for key, value in named.items() if value is not None]
        return f"terms.{self.kind}({', '.join(arguments)})"


def check_terms(terms: Any) -> tuple[Term, ...]:
    is_many = isinstance(terms, Iterable) and not isinstance(terms, str)
    given = () if terms is None else tuple(terms) if is_many else (terms,)
    for term in given:
        if not isinstance(term, Term):
            shown = f"terms.{term.__name__}, which must be called" if hasattr(term, "__name__") else repr(term)
            raise ModelError(f"terms holds {shown}. Give a list such as [terms.step(1899), terms.trend()].")
    return given
