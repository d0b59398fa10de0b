"""Dividing a long table in Parquet files among the workers, without loading it into one process.

A first pass reads only the series' names, to learn which row groups (Parquet's blocks of rows) hold each series. Each
worker then reads the rows of its own series. Every file is read with its own column types, since files that were
written separately need not agree.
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

from armacheck.reading import LONG_COLUMNS, matches_any_value, require_long_columns
from armacheck.support.basics import DataError
from armacheck.tables import PARQUET_SIGNATURE, ReadOptions, normalize_name, quote_names, with_basic_types

from .inputs import InputSeries, name_sort_key, require_regressors, split_into_series

# A worker must scan whole row groups. So a chunk grows until its series have at least this share of the scanned rows.
MIN_SHARE_OF_ROWS_USED = 0.02
# A row group is read in parts of this many rows.
N_ROWS_PER_PART = 2**15
# The pattern of an integer that fits in 64 bits and is written back as the same text: 7, but not 007.
_CANONICAL_INTEGER = "0|-?[1-9][0-9]{0,17}"


@dataclass(frozen=True, eq=False)
class RowGroup:
    """One row group of a Parquet file, with what is needed to read it.

    Attributes:
        fragment: Arrow's handle on the row group.
        partition_values: The columns that are given by folder names such as "unique_id=A", as text.
        allowed_values: For each column by which the user filters, the values that a row may have.
        time_range: The times from the group's first row on, if pandas saved `ds` as a range and not as a column.
    """

    fragment: Any
    partition_values: dict[str, str]
    allowed_values: dict[str, list[str]]
    time_range: range | None

    def read(self, columns: tuple[str, ...]) -> Iterator[Any]:
        """Yield the given columns of the rows that pass the user's filter, as a sequence of Arrow tables."""
        schema = self.fragment.physical_schema
        needed_columns = {*columns, *self.allowed_values}
        stored_columns = [name for name in schema.names if name in needed_columns and name not in self.partition_values]
        parts = self.fragment.to_batches(
            schema=schema, columns=stored_columns, use_threads=False, batch_size=N_ROWS_PER_PART, batch_readahead=1
        )

        first_row = 0
        for part in parts:
            arrays = {name: part[name] for name in stored_columns}
            for name in needed_columns & self.partition_values.keys():
                arrays[name] = pyarrow.repeat(self.partition_values[name], part.num_rows)
            if self.time_range is not None:
                arrays["ds"] = np.array(self.time_range[first_row : first_row + part.num_rows])
            first_row += part.num_rows

            table = with_basic_types(pyarrow.table(arrays))
            for name, values in self.allowed_values.items():
                table = table.filter(matches_any_value(table[name].to_pandas(), values).to_numpy())
            yield table.select(columns)


@dataclass(frozen=True, eq=False)
class ParquetChunk:
    """A chunk whose series the worker reads for itself.

    Attributes:
        row_groups: Each row group that holds some of the series, with a mapping from their ids as it stores them to
            their names in the results. One file may store as 7 what another stores as "7".
        exog: The columns that hold the regressors.
    """

    row_groups: list[tuple[RowGroup, dict[Any, Any]]]
    exog: tuple[str, ...]

    def load(self) -> list[InputSeries]:
        """Read the chunk's series from its row groups."""
        frames = []
        for row_group, name_by_id in self.row_groups:
            names = np.array(list(name_by_id.values()), object)
            for table in row_group.read((*LONG_COLUMNS, *self.exog)):
                ids = table["unique_id"]
                # Each row gets its series' position in `names`, or null if the series is in another chunk.
                positions = pyarrow.compute.index_in(ids, pyarrow.array(list(name_by_id), ids.type))
                rows = table.filter(positions.is_valid()).drop_columns("unique_id").to_pandas(date_as_object=False)
                rows["unique_id"] = names[positions.drop_null().to_numpy()]
                if len(rows):
                    frames.append(rows)
        return split_into_series(pd.concat(frames), self.exog)


def open_long_table(path: Path, options: ReadOptions, exog: tuple[str, ...]) -> list[RowGroup] | None:
    """List the row groups of a Parquet folder, or of a Parquet file with a long table and the regressors `exog`.

    Returns:
        The row groups, or None if the ordinary reader must read the file whole: because it is not Parquet, is not
        long, or has several frequencies to choose from.
    """
    if path.is_file():
        with path.open("rb") as file:
            is_parquet = file.read(len(PARQUET_SIGNATURE)) == PARQUET_SIGNATURE
        if not is_parquet or options.frequency:
            return None
    elif not path.is_dir():
        return None
    elif options.frequency:
        raise DataError("--frequency does not apply to a Parquet folder. Choose its rows with --where.")

    try:
        # Left to infer types, Arrow would read the folder "unique_id=007" as 7. So the data is opened once to learn
        # the folders' keys, and again with those keys declared as text.
        inferred = pyarrow.dataset.dataset(path.resolve(), format="parquet", partitioning="hive")
        keys = {key for fragment in inferred.get_fragments() for key in _partition_values(fragment)}
        key_schema = pyarrow.schema(dict.fromkeys(keys, pyarrow.string()))
        partitioning = pyarrow.dataset.partitioning(key_schema, flavor="hive")
        dataset = pyarrow.dataset.dataset(path.resolve(), key_schema, "parquet", partitioning=partitioning)

        names = inferred.schema.names
        looks_long = "unique_id" in names and ("ds" in names or "y" in names)
        if path.is_file() and not looks_long:
            return None
        return [group for file in dataset.get_fragments() for group in _row_groups_of_file(file, options, exog)]
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"{path} cannot be read as Parquet: {error}") from None


def _partition_values(file: Any) -> dict[str, Any]:
    """Return the columns that a file's folders give, such as {"region": "North"} for the folder "region=North"."""
    return dict(pyarrow.dataset.get_partition_keys(file.partition_expression))


def _saved_time_range(schema: Any) -> range | None:
    """Return the times if they were a RangeIndex named ds, which pandas saves in the metadata and not as a column."""
    if "ds" in schema.names:
        return None
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["name"] == "ds":
            return range(index["start"], index["stop"], index["step"])
    return None


def _row_groups_of_file(file: Any, options: ReadOptions, exog: tuple[str, ...]) -> Iterator[RowGroup]:
    """Check that one Parquet file has the columns that are needed, and yield its row groups."""
    n_rows = file.metadata.num_rows
    if not n_rows:
        return

    partition_values = _partition_values(file)
    columns = [*file.physical_schema.names, *partition_values]
    time_range = _saved_time_range(file.physical_schema)
    range_gives_times = time_range is not None and len(time_range) == n_rows
    require_long_columns([*columns, "ds"] if range_gives_times else columns)
    require_regressors(columns, exog)

    column_by_name = {normalize_name(column): column for column in columns}
    allowed_values = {}
    for name, values in options.allowed_values.items():
        if normalize_name(name) not in column_by_name:
            raise DataError(f"It has no column {name!r}. Its columns are {quote_names(list(column_by_name.values()))}.")
        allowed_values[column_by_name[normalize_name(name)]] = values

    for fragment in file.split_by_row_group():
        yield RowGroup(fragment, partition_values, allowed_values, time_range)
        if time_range:
            time_range = time_range[fragment.row_groups[0].num_rows :]


def _count_rows_by_id(row_group: RowGroup) -> dict[Any, int]:
    """Count the rows that each series has in one row group."""
    counts: dict[Any, int] = defaultdict(int)
    for table in row_group.read(("unique_id",)):
        for entry in pyarrow.compute.value_counts(table["unique_id"]).to_pylist():
            counts[entry["values"]] += entry["counts"]
    return counts


def _names_are_text(row_groups: list[RowGroup], row_counts: list[dict[Any, int]]) -> bool:
    """Tell whether the series are named by text, as all are if one is. A folder such as "unique_id=7" is a number."""
    for row_group, counts in zip(row_groups, row_counts, strict=True):
        ids_are_folders = "unique_id" in row_group.partition_values
        for stored_id in counts:
            if isinstance(stored_id, str) and not (ids_are_folders and re.fullmatch(_CANONICAL_INTEGER, stored_id)):
                return True
    return False


def _locate_series(row_groups: list[RowGroup], row_counts: list[dict[Any, int]]) -> dict[Any, list[tuple[int, Any]]]:
    """Map each series' name to the position of every row group that holds it, with the id that it has there."""
    names_are_text = _names_are_text(row_groups, row_counts)
    locations = defaultdict(list)
    for position, counts in enumerate(row_counts):
        for stored_id in counts:
            name = stored_id
            if names_are_text:
                name = str(stored_id)
            elif isinstance(stored_id, str):
                name = int(stored_id)
            locations[name].append((position, stored_id))
    return locations


def plan_chunks(
    row_groups: list[RowGroup],
    map_function: Callable[..., Iterable[Any]],
    is_wanted: Callable[[Any], bool],
    min_chunk_size: int,
    exog: tuple[str, ...],
) -> tuple[int, Iterator[ParquetChunk]]:
    """Find out where each series is stored, and divide the wanted ones into chunks in the order of their names.

    Args:
        row_groups: All the row groups of the table.
        map_function: The built-in `map`, or a cluster's, with which the row groups are scanned for names.
        is_wanted: Tells from a series' name whether to fit it.
        min_chunk_size: The least number of series in any chunk but the last.
        exog: The columns that hold the regressors.

    Returns:
        The number of wanted series, and their chunks.
    """
    try:
        row_counts = list(map_function(_count_rows_by_id, row_groups))
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet data cannot be read: {error}") from None
    if any(None in counts for counts in row_counts):
        raise DataError("Some rows have no unique_id. Supply it, or drop them.")

    locations = _locate_series(row_groups, row_counts)
    if not locations:
        if any(row_group.allowed_values for row_group in row_groups):
            raise DataError("The table holds no series with the values of --where.")
        raise DataError("The table holds no series.")
    names = sorted(filter(is_wanted, locations), key=name_sort_key)
    group_sizes = [sum(counts.values()) for counts in row_counts]

    def next_chunk(remaining_names: Iterator[Any]) -> ParquetChunk:
        """Take series until the chunk is large enough, or none remain."""
        names_by_group: dict[int, dict[Any, Any]] = defaultdict(dict)
        n_rows_used = 0
        for n_series, name in enumerate(remaining_names, start=1):
            for position, stored_id in locations[name]:
                names_by_group[position][stored_id] = name
                n_rows_used += row_counts[position][stored_id]
            if n_series >= min_chunk_size:
                n_rows_scanned = sum(group_sizes[position] for position in names_by_group)
                if n_rows_used >= MIN_SHARE_OF_ROWS_USED * n_rows_scanned:
                    break
        own_groups = [(row_groups[position], names_by_group[position]) for position in sorted(names_by_group)]
        return ParquetChunk(own_groups, exog)

    def all_chunks() -> Iterator[ParquetChunk]:
        """Yield chunks until every wanted series is in one."""
        remaining_names = iter(names)
        chunk = next_chunk(remaining_names)
        while chunk.row_groups:
            yield chunk
            chunk = next_chunk(remaining_names)

    return len(names), all_chunks()
