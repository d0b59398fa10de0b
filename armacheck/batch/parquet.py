"""A long table in Parquet files. Only the series' names are gathered; each worker reads its own rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.compute
import pyarrow.dataset

from ..models.basics import DataError
from .inputs import LONG, Member, require_long, sort_key, split

# A chunk grows until it uses at least this share of the rows that it has to scan.
LEAST_YIELD = 0.02


@dataclass(frozen=True, eq=False)
class Stored:
    """The series `names`, whose rows lie in the row groups `pieces`."""

    names: list[Any]
    pieces: list[Any]
    schema: Any

    def members(self) -> Iterator[Member]:
        wanted = pyarrow.dataset.field("unique_id").isin(self.names)
        tables = [_scan(piece, self.schema, list(LONG), wanted).to_table() for piece in self.pieces]
        return split(pyarrow.concat_tables(tables))


def _scan(piece: Any, schema: Any, columns: list[str], wanted: Any = None) -> Any:
    return piece.scanner(
        schema=schema, columns=columns, filter=wanted, use_threads=False, batch_size=2**15, batch_readahead=1
    )


def open_long(path: Path) -> Any:
    """The dataset; or None for what is not Parquet, and for a single wide file."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) != b"PAR1":
                return None
    elif not path.is_dir():
        return None
    try:
        dataset = pyarrow.dataset.dataset(path.resolve(), format="parquet", partitioning="hive")
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{path} cannot be read as Parquet: {error}") from None
    if path.is_file() and "unique_id" not in dataset.schema.names:
        return None
    require_long(dataset.schema.names)
    return dataset


def _census(piece: Any, schema: Any) -> dict[Any, int]:
    """The rows that each series has in one row group."""
    counts: dict[Any, int] = defaultdict(int)
    for batch in _scan(piece, schema, ["unique_id"]).to_batches():
        for entry in pyarrow.compute.value_counts(batch["unique_id"]).to_pylist():
            counts[entry["values"]] += entry["counts"]
    return counts


def plan(
    dataset: Any, mapper: Callable[..., Iterable[Any]], keep: Callable[[Any], bool], size: int
) -> tuple[int, Iterator[Stored]]:
    """The number of series to `keep`, and chunks of `size` or more of them. `mapper` runs the census."""
    try:
        pieces = [piece for fragment in dataset.get_fragments() for piece in fragment.split_by_row_group()]
        places, rows, totals = defaultdict(list), defaultdict[Any, int](int), []
        for number, counts in enumerate(mapper(_census, pieces, [dataset.schema] * len(pieces))):
            totals.append(sum(counts.values()))
            for name, count in counts.items():
                places[name].append(number)
                rows[name] += count
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet data cannot be read: {error}") from None
    if None in places:
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")
    if not places:
        raise DataError("The table holds no series.")
    names = sorted(filter(keep, places), key=sort_key)

    def chunks() -> Iterator[Stored]:
        chosen, needed, used = [], set[int](), 0
        for position, name in enumerate(names, start=1):
            chosen.append(name)
            needed.update(places[name])
            used += rows[name]
            if position == len(names) or (
                len(chosen) >= size and used >= LEAST_YIELD * sum(totals[each] for each in needed)
            ):
                yield Stored(chosen, [pieces[each] for each in sorted(needed)], dataset.schema)
                chosen, needed, used = [], set(), 0

    return len(names), chunks()
