"""Parquet as other tools write it."""

import numpy as np
import oracles
import pandas as pd
import polars as pl
import pyarrow
import pytest
from pyarrow import parquet

import armacheck as ac

ORDER = (1, 0, 0)
SERIES = {
    "007": oracles.simulate(30, [0.5]).round() + 9,
    "01": oracles.simulate(30, seed=1),
    "1": oracles.simulate(30, seed=2),
}
LONG = pd.concat(
    pd.DataFrame({"unique_id": name, "ds": np.arange(30) * 2, "y": y}) for name, y in SERIES.items()
).reset_index(drop=True)


def assert_fitted(source, names=tuple(SERIES)):
    table = ac.fit_many(source, ORDER, n_jobs=1)
    assert table["unique_id"].tolist() == list(names)
    assert table["loglik"].tolist() == [ac.ARIMA(y, ORDER).fit().loglik for y in SERIES.values()]


@pytest.mark.parametrize(
    "first", [{"y": "int64"}, {"y": "float32"}, {"ds": "int8"}, {"unique_id": "category"}], ids=str
)
def test_each_part_has_its_own_types(first, tmp_path):
    LONG[:20].astype(first).to_parquet(tmp_path / "a.parquet")
    LONG[20:].to_parquet(tmp_path / "b.parquet")
    LONG[:0].astype(object).to_parquet(tmp_path / "c.parquet")
    assert_fitted(tmp_path)


@pytest.mark.parametrize("names", [("007", "01", "1"), (2, 7, 10), ("1.0", "1e3", "a/b")], ids=str)
def test_partition_names_stay_as_they_were(names, tmp_path):
    renamed = LONG.assign(unique_id=LONG["unique_id"].map(dict(zip(SERIES, names, strict=True))))
    renamed.to_parquet(tmp_path, partition_cols=["unique_id"])
    assert_fitted(tmp_path, names)


def typed(**kinds):
    table = pyarrow.Table.from_pandas(LONG[::-1], preserve_index=False)
    return pyarrow.table({name: table[name].cast(kinds.get(name, table[name].type)) for name in table.column_names})


TABLES = {
    "ds as the index": LONG.set_index("ds"),
    "both as the index": LONG.set_index(["unique_id", "ds"]),
    "unsigned": typed(ds=pyarrow.uint8()),
    "string views": typed(unique_id=pyarrow.string_view()),
    "Arrow in pandas": typed(ds=pyarrow.uint64()).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_pandas(LONG).cast({"unique_id": pl.Categorical, "ds": pl.UInt32}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_in_memory_and_in_a_file(name, tmp_path):
    table, path = TABLES[name], tmp_path / "data.parquet"
    assert_fitted(table)
    if isinstance(table, pyarrow.Table) and name == "string views" and int(pyarrow.__version__.split(".")[0]) < 21:
        pytest.skip("this pyarrow cannot write string views")
    parquet.write_table(table.to_arrow() if name == "polars" else pyarrow.table(table), path, row_group_size=25)
    assert_fitted(path)


def test_ds_as_a_range_and_where_on_a_folder(tmp_path, command):
    for name, y in SERIES.items():
        (folder := tmp_path / "data" / f"unique_id={name}").mkdir(parents=True)
        pd.DataFrame({"y": y}, pd.RangeIndex(30, name="ds"))[::-1].to_parquet(folder / "part", row_group_size=7)
    assert_fitted(tmp_path / "data")
    arguments = ["--order", "1,0,0", "--where", "unique_id=01", "--json"]
    assert command("batch", tmp_path / "data", "--out", tmp_path / "out.csv", *arguments).json["series"] == 1


@pytest.mark.parametrize("change", ["values", "folder"])
def test_changed_data_is_not_resumed_whatever_its_parts_are_called(change, tmp_path, command):
    (folder := tmp_path / "data" / "unique_id=a").mkdir(parents=True)
    LONG[30:60][["ds", "y"]].to_parquet(folder / "part-0")
    arguments = ["batch", tmp_path / "data", "--order", "1,0,0", "--out", tmp_path / "out.csv"]
    assert command(*arguments).status == 0
    (tmp_path / "data" / "_SUCCESS").touch()
    assert "Resuming" in command(*arguments).err
    if change == "values":
        LONG[60:][["ds", "y"]].to_parquet(folder / "part-0")
    else:
        folder.rename(tmp_path / "data" / "unique_id=b")
    assert "other data" in command(*arguments).err
