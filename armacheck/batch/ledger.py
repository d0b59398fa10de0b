"""A CSV file of results that grows as the batch runs, and from which a killed run resumes."""

import csv
import hashlib
import io
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from ..models.basics import DataError
from ..models.storage import replacing
from ..reading import Options
from .recipe import Recipe, Row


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
    job = json.dumps({"data": _fingerprint(source), "recipe": asdict(recipe), "reading": asdict(options)})
    lock = FileLock(f"{record}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise DataError(f"Another armacheck batch is writing {path}. Wait for it, or choose another --out.") from None
    try:
        resuming = path.exists() and path.stat().st_size > 0 and not overwrite
        done, failed, length = _finished(path, columns) if resuming else (set(), 0, 0)
        if resuming and (length < 0 or (record.exists() and record.read_text() != job)):
            raise DataError(
                f"{path} holds something else: other data, other settings or no batch. "
                "Choose another --out, or give --overwrite."
            )
        with path.open("ab") as file:
            file.truncate(length)
            with replacing(record) as draft:
                draft.write_text(job)
            ledger = Ledger(file, columns, done, failed)
            if not length:
                ledger.write([columns])
            yield ledger
            os.fsync(file.fileno())
    finally:
        lock.release()


def _finished(path: Path, columns: list[str]) -> tuple[set[str], int, int]:
    """The names in the whole rows, how many failed, and the bytes that they fill: −1 if the file is not ours."""
    done, failed, length, consumed, whole = set[str](), 0, 0, 0, True

    def lines(file: IO[bytes]) -> Iterator[str]:
        nonlocal consumed, whole
        for line in file:
            consumed, whole = consumed + len(line), line.endswith(b"\n")
            yield line.decode(errors="replace")

    with path.open("rb") as file:
        try:
            for cells in csv.reader(lines(file), strict=True):
                if not whole:  # The kill came in mid-row.
                    return done, failed, length if length or ",".join(columns).startswith(",".join(cells)) else -1
                if len(cells) != len(columns) or (not length and cells != columns):
                    return done, failed, -1
                if length:
                    done.add(cells[0])
                    failed += bool(cells[-1])
                length = consumed
        except csv.Error:
            return done, failed, length if length and not file.read(1) else -1
    return done, failed, length


def _fingerprint(source: Path) -> str:
    """Of each file's size and its two ends, which is quick however large the data."""
    digest = hashlib.sha256()
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        if path.is_file() and (path == source or path.suffix in (".parquet", ".parq", ".pq")):
            with path.open("rb") as file:
                digest.update(f"{path.stat().st_size}".encode() + file.read(2**24))
                file.seek(max(file.tell(), path.stat().st_size - 2**20))
                digest.update(file.read())
    return digest.hexdigest()
