"""A CSV file of results that grows as the batch runs, and from which a killed run resumes."""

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
from armacheck.tables import Options

from .recipe import UNEXPECTED, Recipe, Row


def as_cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; so does one, to keep names distinct."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@'")) or value.startswith(tuple("\t\r\n"))
    )
    return "'" * is_risky + str(value)


@dataclass(eq=False)
class Ledger:
    file: IO[bytes]
    columns: list[str]
    done: set[str]
    """The names that an earlier run finished, as cells."""
    failed: int

    def append(self, rows: list[Row]) -> None:
        self.write([[as_cell(row.get(name)) for name in self.columns] for row in rows])
        self.failed += sum("error" in row for row in rows)

    def write(self, records: list[list[str]]) -> None:
        text = io.StringIO()
        csv.writer(text).writerows(records)
        self.file.write(text.getvalue().encode(errors="replace"))
        self.file.flush()


@contextmanager
def open_ledger(path: Path, source: Path, recipe: Recipe, options: Options, overwrite: bool) -> Iterator[Ledger]:
    """A hidden file beside `path` records the data and settings, so that two different jobs never mix."""
    if not path.parent.is_dir() or path.is_dir() or path.resolve() == source.resolve():
        raise DataError(f"--out {path} must name a file, other than the data, in a folder that exists.")
    record, columns = path.with_name(f".{path.name}.job"), list(recipe.columns)
    job: dict[str, Any] = {"files": _fingerprint(source), "recipe": asdict(recipe), "reading": asdict(options)}
    lock = FileLock(f"{record}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise DataError(f"Another armacheck batch is writing {path}. Wait for it, or choose another --out.") from None
    try:
        resuming = path.exists() and path.stat().st_size > 0 and not overwrite
        rows, length = _finished(path, columns) if resuming else ([], 0)
        if resuming and (
            length < 0 or (record.exists() and not _is_same_job(record, source, job["files"], recipe, options))
        ):
            raise DataError(
                f"{path} holds something else: other data, other settings or no batch. "
                "Choose another --out, or give --overwrite."
            )
        if any(row.is_unexpected for row in rows):
            rows, length = _without_unexpected(path, rows)
        with path.open("ab") as file:
            file.truncate(length)
            with atomic_write(record) as draft:
                draft.write_text(json.dumps(job))
            ledger = Ledger(file, columns, {row.name for row in rows}, sum(bool(row.error) for row in rows))
            if not length:
                ledger.write([columns])
            yield ledger
            os.fsync(file.fileno())
    finally:
        lock.release()


def _is_same_job(record: Path, source: Path, files: str, recipe: Recipe, options: Options) -> bool:
    try:
        earlier = json.loads(record.read_text())
        same_data = earlier["files"] == files if "files" in earlier else earlier["data"] == _fingerprint(source, 1)
        return same_data and _agrees(earlier["recipe"], recipe) and _agrees(earlier["reading"], options)
    except (ValueError, KeyError, TypeError):
        return False


def _agrees(recorded: Any, settings: Any) -> bool:
    """A field that is newer than the record must have its default."""
    if not is_dataclass(settings):
        return bool(recorded == json.loads(json.dumps(settings, default=asdict)))
    current = {field.name: (getattr(settings, field.name), field.default) for field in fields(settings)}
    return (
        recorded.keys() <= current.keys()
        and all(
            _agrees(recorded[name], value) if name in recorded else value == default
            for name, (value, default) in current.items()
        )
        if isinstance(recorded, dict)
        else False
    )


class _Written(NamedTuple):
    name: str
    error: str
    span: tuple[int, int]
    """Its bytes in the file."""

    @property
    def is_unexpected(self) -> bool:
        return self.error.startswith(UNEXPECTED)


def _without_unexpected(path: Path, rows: list[_Written]) -> tuple[list[_Written], int]:
    """Rewrites the file without those rows, so that their series are tried again."""
    kept = [row for row in rows if not row.is_unexpected]
    with atomic_write(path) as draft, path.open("rb") as old, draft.open("wb") as new:
        for start, stop in [(0, rows[0].span[0]), *(row.span for row in kept)]:
            old.seek(start)
            new.write(old.read(stop - start))
    return kept, path.stat().st_size


def _finished(path: Path, columns: list[str]) -> tuple[list[_Written], int]:
    """The whole rows, and the bytes that they fill: −1 if the file is not ours."""
    rows, length, consumed, whole = list[_Written](), 0, 0, True

    def lines(file: IO[bytes]) -> Iterator[str]:
        nonlocal consumed, whole
        for line in file:
            consumed, whole = consumed + len(line), line.endswith(b"\n")
            yield line.decode(errors="replace")

    with path.open("rb") as file:
        try:
            for cells in csv.reader(lines(file), strict=True):
                if not whole:  # The kill came in mid-row.
                    return rows, length if length or ",".join(columns).startswith(",".join(cells)) else -1
                if len(cells) != len(columns) or (not length and cells != columns):
                    return rows, -1
                if length:
                    rows.append(_Written(cells[0], cells[-1], (length, consumed)))
                length = consumed
        except csv.Error:
            return rows, length if length and not file.read(1) else -1
    return rows, length


def _fingerprint(source: Path, version: int = 2) -> str:
    """Of each file's place, size and two ends, which is quick however large the data.

    Records of version 1 leave out the places, and the parts that have no Parquet extension.
    """
    digest = hashlib.sha256()
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        place = path.relative_to(source)
        is_read = not any(part.startswith((".", "_")) for part in place.parts)
        if path.is_file() and (
            is_read if version > 1 else path == source or path.suffix in (".parquet", ".parq", ".pq")
        ):
            digest.update(os.fsencode(place.parent.as_posix()) if version > 1 else b"")
            with path.open("rb") as file:
                digest.update(f"{path.stat().st_size}".encode() + file.read(2**24))
                file.seek(max(file.tell(), path.stat().st_size - 2**20))
                digest.update(file.read())
    return digest.hexdigest()
