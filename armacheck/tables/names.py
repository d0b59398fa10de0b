"""Comparing the names of columns, sheets and series, and listing them in messages."""

import unicodedata
from collections import Counter

# A message lists at most this many names, and counts the rest.
MAX_QUOTED_NAMES = 12


def normalize_name(name: object) -> str:
    """Return the form in which names are compared, which ignores case, spacing, underscores and Unicode form.

    For example, "Unique_ID" and " unique  id" both become "unique id".
    """
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    words = folded.replace("_", " ").split()
    return " ".join(words)


def quote_names(names: list[str]) -> str:
    """Return names as a message shows them: quoted, separated by commas, and cut short if they are many."""
    quoted = ", ".join(map(repr, names[:MAX_QUOTED_NAMES]))
    if len(names) > MAX_QUOTED_NAMES:
        return f"{quoted} and {len(names) - MAX_QUOTED_NAMES} more"
    return quoted


def make_names_unique(names: list[str]) -> list[str]:
    """Add its position to each column name that is repeated, so that "a", "a" become "a (column 1)", "a (column 2)"."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} (column {number})" for number, name in enumerate(names, start=1)]
