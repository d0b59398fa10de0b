"""A long table in Parquet files. Only the series' names are gathered; each worker reads its own rows.

Each file is read with its own types, since parts that were written apart need not agree.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute
import pyarrow.dataset

from armacheck.reading import LONG, has_value, require_long
from armacheck.support.basics import DataError
from armacheck.tables import Options, listed, plain, plainly_typed

from .inputs import Member, sort_key, split

# A chunk grows until it uses at least this share of the rows that it has to scan.
LEAST_YIELD = 0.02


@dataclass(frozen=True, eq=False)
class Piece:
    """A row group."""

    fragment: Any
    constants: dict[str, str]
    """The columns that its folders' names give, as text."""
    conditions: dict[str, list[str]]
    counted: range | None
    """Its `ds`, where pandas saved that as a range."""

    def tables(self, columns: tuple[str, ...]) -> Iterator[Any]:
        """Its rows that meet the conditions, a part at a time."""
        schema, needed, first = self.fragment.physical_schema, {*columns, *self.conditions}, 0
        stored = [name for name in schema.names if name in needed and name not in self.constants]
        for batch in self.fragment.to_batches(
            schema=schema, columns=stored, use_threads=False, batch_size=2**15, batch_readahead=1
        ):
            size = batch.num_rows
            found = {name: batch[name] for name in stored}
            found |= {name: pyarrow.repeat(self.constants[name], size) for name in needed & self.constants.keys()}
            found |= {} if self.counted is None else {"ds": np.array(self.counted[first : first + size])}
            table, first = plainly_typed(pyarrow.table(found)), first + size
            for name, values in self.conditions.items():
                table = table.filter(has_value(table[name].to_pandas(), values).to_numpy())
            yield table.select(columns)


@dataclass(frozen=True, eq=False)
class Stored:
    """Some series: the pieces that hold their rows, and for each piece their names by how it writes them."""

    pieces: list[tuple[Piece, dict[Any, Any]]]

    def members(self) -> Iterator[Member]:
        frames = []
        for piece, names in self.pieces:
            for table in piece.tables(LONG):
                owners = table["unique_id"]
                places = pyarrow.compute.index_in(owners, pyarrow.array(list(names), owners.type))
                rows = table.filter(places.is_valid()).drop_columns("unique_id").to_pandas(date_as_object=False)
                rows["unique_id"] = np.array(list(names.values()), object)[places.drop_null().to_numpy()]
                frames += [rows] * bool(len(rows))
        return split(pd.concat(frames))


def open_long(path: Path, options: Options) -> list[Piece] | None:
    """None for what is not Parquet, and for a single file that is wide or has to be read whole."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) != b"PAR1" or options.frequency:
                return None
    elif not path.is_dir():
        return None
    elif options.frequency:
        raise DataError("--frequency does not apply to a Parquet folder. Choose its rows with --where.")
    try:
        # Left to guess, Arrow would make "007" a number.
        guessed = pyarrow.dataset.dataset(path.resolve(), format="parquet", partitioning="hive")
        keys = {key for each in guessed.get_fragments() for key in _constants(each)}
        partitioning = pyarrow.dataset.partitioning(
            pyarrow.schema(dict.fromkeys(keys, pyarrow.string())), flavor="hive"
        )
        dataset = pyarrow.dataset.dataset(
            path.resolve(), pyarrow.schema(partitioning.schema), "parquet", partitioning=partitioning
        )
        if path.is_file() and not ("unique_id" in guessed.schema.names and {"ds", "y"} & {*guessed.schema.names}):
            return None
        return [piece for fragment in dataset.get_fragments() for piece in _pieces(fragment, options)]
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{path} cannot be read as Parquet: {error}") from None


def _constants(fragment: Any) -> dict[str, Any]:
    return dict(pyarrow.dataset.get_partition_keys(fragment.partition_expression))


def _pieces(fragment: Any, options: Options) -> Iterator[Piece]:
    schema, constants = fragment.physical_schema, _constants(fragment)
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [each for each in indexes if isinstance(each, dict) and each["name"] == "ds" and "ds" not in schema.names]
    counted = range(ranges[0]["start"], ranges[0]["stop"], ranges[0]["step"]) if ranges else None
    if fragment.metadata.num_rows:
        require_long([*schema.names, *constants, *["ds"] * (len(counted or ()) == fragment.metadata.num_rows)])
        columns = {plain(name): name for name in (*schema.names, *constants)}
        if absent := [name for name in options.conditions if plain(name) not in columns]:
            raise DataError(f"It has no column {absent[0]!r}. Its columns are {listed(list(columns.values()))}.")
        conditions = {columns[plain(name)]: values for name, values in options.conditions.items()}
        for group in fragment.split_by_row_group():
            yield Piece(group, constants, conditions, counted)
            counted = counted and counted[group.row_groups[0].num_rows :]


def _census(piece: Piece) -> dict[Any, int]:
    """The rows that each series has in one row group."""
    counts: dict[Any, int] = defaultdict(int)
    for table in piece.tables(("unique_id",)):
        for entry in pyarrow.compute.value_counts(table["unique_id"]).to_pylist():
            counts[entry["values"]] += entry["counts"]
    return counts


def _naming(pieces: list[Piece], censuses: list[dict[Any, int]]) -> Callable[[Any], Any]:
    """Folders' names are integers only if all read back the same; and one name that is text makes all so."""
    texts = {
        (name, "unique_id" in piece.constants)
        for piece, counts in zip(pieces, censuses, strict=True)
        for name in counts
        if isinstance(name, str)
    }
    if all(is_folder and re.fullmatch("0|-?[1-9][0-9]{0,17}", name) for name, is_folder in texts):
        return lambda name: int(name) if isinstance(name, str) else name
    return str


def plan(
    pieces: list[Piece], mapper: Callable[..., Iterable[Any]], keep: Callable[[Any], bool], size: int
) -> tuple[int, Iterator[Stored]]:
    """The number of series to `keep`, and chunks of `size` or more of them. `mapper` runs the census."""
    try:
        censuses = list(mapper(_census, pieces))
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet data cannot be read: {error}") from None
    if any(None in counts for counts in censuses):
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")
    naming, totals = _naming(pieces, censuses), [sum(counts.values()) for counts in censuses]
    places = defaultdict(list)
    for number, counts in enumerate(censuses):
        for written in counts:
            places[naming(written)].append((number, written))
    if not places:
        raise DataError(
            "The table holds no series" + " with the values of --where" * any(each.conditions for each in pieces) + "."
        )
    names = sorted(filter(keep, places), key=sort_key)

    def chunks() -> Iterator[Stored]:
        needed, count, used = defaultdict[int, dict[Any, Any]](dict), 0, 0
        for position, name in enumerate(names, start=1):
            count += 1
            for number, written in places[name]:
                needed[number][written] = name
                used += censuses[number][written]
            if position == len(names) or (count >= size and used >= LEAST_YIELD * sum(totals[each] for each in needed)):
                yield Stored([(pieces[each], needed[each]) for each in sorted(needed)])
                needed, count, used = defaultdict(dict), 0, 0

    return len(names), chunks()
