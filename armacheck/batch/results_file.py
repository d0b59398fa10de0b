"""The CSV file of results that grows as a batch runs, and from which an interrupted batch resumes.

Beside "out.csv" lies the *job record* ".out.csv.job". It holds a fingerprint of the data and the settings in JSON, so
that the results of two different batches are never mixed. Records of every released version must stay readable.
"""

import csv
import hashlib
import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from filelock import FileLock, Timeout

from armacheck.support.basics import DataError
from armacheck.support.files import atomic_write
from armacheck.tables import ReadOptions

from .fitting import UNEXPECTED_ERROR_PREFIX, Row
from .settings import BatchSettings

# A fingerprint covers this much of the start and of the end of each file, so it is quick however large the data is.
FINGERPRINT_HEAD_BYTES = 2**24
FINGERPRINT_TAIL_BYTES = 2**20


def as_csv_cell(value: Any) -> str:
    """Return a value as the text of a cell, with an apostrophe before text that a spreadsheet would run as a formula.

    Text that starts with an apostrophe gets another one, so that the names "=a" and "'=a" stay distinct.
    """
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, str):
        return str(value)
    could_be_formula = value.lstrip().startswith(("=", "+", "-", "@", "'")) or value.startswith(("\t", "\r", "\n"))
    return "'" + str(value) if could_be_formula else str(value)


@dataclass(eq=False)
class ResultsFile:
    """An open file of results.

    Attributes:
        file: The file, open for appending.
        columns: The names of its columns.
        finished_names: The series that earlier runs finished, as `as_csv_cell` writes their names.
        n_failed: The number of rows with an error, from this run and earlier ones.
    """

    file: IO[bytes]
    columns: list[str]
    finished_names: set[str]
    n_failed: int

    def append(self, rows: list[Row]) -> None:
        """Add rows of results to the file."""
        self.write_cells([[as_csv_cell(row.get(name)) for name in self.columns] for row in rows])
        self.n_failed += sum("error" in row for row in rows)

    def write_cells(self, rows: list[list[str]]) -> None:
        """Write rows of cells and flush them, so that they survive if the process is killed."""
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        self.file.write(text.getvalue().encode(errors="replace"))
        self.file.flush()


class _SavedRow(NamedTuple):
    """A row that an earlier run wrote: its series' name, its error or "", and its range of bytes in the file."""

    name: str
    error: str
    start: int
    stop: int


class _SavedResults(NamedTuple):
    """The complete rows of a file of results, and the number of bytes that they fill together with the header."""

    rows: list[_SavedRow]
    n_bytes: int


@contextmanager
def open_results_file(
    path: Path, source: Path, settings: BatchSettings, options: ReadOptions, overwrite: bool
) -> Iterator[ResultsFile]:
    """Open the file of results, and keep the rows of any earlier run of the same batch.

    Args:
        path: The CSV file of results.
        source: The file or folder of the data.
        settings: What is done to each series.
        options: The user's choices for reading the data.
        overwrite: Whether to discard whatever the file holds.
    """
    if not path.parent.is_dir() or path.is_dir() or path.resolve() == source.resolve():
        raise DataError(f"--out {path} must name a file, other than the data, in a folder that exists.")
    columns = list(settings.column_types)
    record_path = path.with_name(f".{path.name}.job")
    fingerprint = _fingerprint(source)
    job_record = {"files": fingerprint, "recipe": asdict(settings), "reading": asdict(options)}

    with _exclusive_access(path, record_path):
        saved = _SavedResults(rows=[], n_bytes=0)
        if path.exists() and path.stat().st_size > 0 and not overwrite:
            earlier = _read_saved_results(path, columns)
            if earlier is None and settings.effect_column_types:
                # A file in format 2 has no columns for effects, and is finished as it was begun.
                columns = [name for name in columns if name not in settings.effect_column_types]
                earlier = _read_saved_results(path, columns)
            if earlier is None or not _record_allows_resuming(record_path, source, fingerprint, settings, options):
                raise DataError(
                    f"{path} holds something else: other data, other settings or no batch. "
                    "Choose another --out, or give --overwrite."
                )
            saved = _remove_unexpected_errors(path, earlier)

        with path.open("ab") as file:
            file.truncate(saved.n_bytes)  # This removes a last row that was only partly written.
            with atomic_write(record_path) as draft:
                draft.write_text(json.dumps(job_record))

            finished_names = {row.name for row in saved.rows}
            n_failed = sum(bool(row.error) for row in saved.rows)
            results = ResultsFile(file, columns, finished_names, n_failed)
            if not saved.n_bytes:
                results.write_cells([list(map(as_csv_cell, columns))])
            yield results
            os.fsync(file.fileno())


@contextmanager
def _exclusive_access(path: Path, record_path: Path) -> Iterator[None]:
    """Hold a lock that keeps any other batch from writing to the same file of results."""
    lock = FileLock(f"{record_path}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise DataError(f"Another armacheck batch is writing {path}. Wait for it, or choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


def _record_allows_resuming(
    record_path: Path, source: Path, fingerprint: str, settings: BatchSettings, options: ReadOptions
) -> bool:
    """Tell whether the job record describes the same data and settings. Without a record, the file is trusted."""
    if not record_path.exists():
        return True
    try:
        record = json.loads(record_path.read_text())
        if "files" in record:
            has_same_data = record["files"] == fingerprint
        else:
            has_same_data = record["data"] == _fingerprint(source, version=1)
        return has_same_data and _matches(record["recipe"], settings) and _matches(record["reading"], options)
    except (ValueError, KeyError, TypeError):
        return False


def _matches(recorded: Any, current: Any) -> bool:
    """Compare a value from a job record with the current one. A field that the record lacks must have its default."""
    if isinstance(current, tuple):  # JSON has turned it into a list.
        has_same_length = isinstance(recorded, list) and len(recorded) == len(current)
        return has_same_length and all(map(_matches, recorded, current))
    if not is_dataclass(current):
        return bool(recorded == current)

    field_names = {field.name for field in fields(current)}
    if not isinstance(recorded, dict) or not recorded.keys() <= field_names:
        return False
    for field in fields(current):
        value = getattr(current, field.name)
        agrees = _matches(recorded[field.name], value) if field.name in recorded else value == field.default
        if not agrees:
            return False
    return True


def _remove_unexpected_errors(path: Path, saved: _SavedResults) -> _SavedResults:
    """Rewrite the file without the rows of unexpected errors, so that their series are tried again."""
    kept_rows = [row for row in saved.rows if not row.error.startswith(UNEXPECTED_ERROR_PREFIX)]
    if len(kept_rows) == len(saved.rows):
        return saved

    n_header_bytes = saved.rows[0].start
    with atomic_write(path) as draft, path.open("rb") as old_file, draft.open("wb") as new_file:
        new_file.write(old_file.read(n_header_bytes))
        for row in kept_rows:
            old_file.seek(row.start)
            new_file.write(old_file.read(row.stop - row.start))
    return _SavedResults(kept_rows, path.stat().st_size)


def _read_saved_results(path: Path, columns: list[str]) -> _SavedResults | None:
    """Read the complete rows of a file of results. Return None if it is not such a file, with these columns."""
    header = list(map(as_csv_cell, columns))  # Format 2 has the names as they are.
    rows: list[_SavedRow] = []
    n_complete_bytes = 0  # This stays 0 until the header has been read.
    n_bytes_read = 0
    is_line_complete = True

    def decoded_lines(file: IO[bytes]) -> Iterator[str]:
        """Yield the lines for the CSV parser, and keep track of how far it has read."""
        nonlocal n_bytes_read, is_line_complete
        for line in file:
            n_bytes_read += len(line)
            is_line_complete = line.endswith(b"\n")
            yield line.decode(errors="replace")

    with path.open("rb") as file:
        try:
            for cells in csv.reader(decoded_lines(file), strict=True):
                is_header = n_complete_bytes == 0
                if not is_line_complete:
                    # The batch was killed while it wrote this line. If that is the header, it must begin as ours does.
                    if is_header and not ",".join(header).startswith(",".join(cells)):
                        return None
                    break
                if len(cells) != len(columns) or (is_header and cells not in (header, columns)):
                    return None
                if not is_header:
                    rows.append(_SavedRow(name=cells[0], error=cells[-1], start=n_complete_bytes, stop=n_bytes_read))
                n_complete_bytes = n_bytes_read
        except csv.Error:
            # A killed batch can leave a quote open, but only in a row at the very end of the file.
            if n_complete_bytes == 0 or file.read(1):
                return None
    return _SavedResults(rows, n_complete_bytes)


def _fingerprint(source: Path, version: int = 2) -> str:
    """Hash the subfolder, the size and the two ends of each file of the data.

    Args:
        source: A file, or a Parquet folder.
        version: The format of the job record. Version 1 omits the subfolders, and files with no Parquet extension.
    """
    digest = hashlib.sha256()
    paths = sorted(source.rglob("*")) if source.is_dir() else [source]
    for path in paths:
        relative_path = path.relative_to(source)
        if version > 1:
            # Arrow ignores names such as "_SUCCESS" and ".hidden".
            is_data = not any(part.startswith((".", "_")) for part in relative_path.parts)
        else:
            is_data = path == source or path.suffix in (".parquet", ".parq", ".pq")
        if not (is_data and path.is_file()):
            continue

        if version > 1:
            digest.update(os.fsencode(relative_path.parent.as_posix()))
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            digest.update(file.read(FINGERPRINT_HEAD_BYTES))
            file.seek(max(file.tell(), size - FINGERPRINT_TAIL_BYTES))
            digest.update(file.read())
    return digest.hexdigest()
