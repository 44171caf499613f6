"""Time and peak memory of turning simulated readings into distributions.

python benchmarks/readings.py memory     10 million readings, beside pandas
python benchmarks/readings.py parquet    200 million readings in Parquet files
python benchmarks/readings.py trial      a simulated JDRF download with tens of millions of rows

Each command prints one JSON record per case. The functions return the same records.
"""

import argparse
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import addmalts as am

FILE_ROWS = 10_000_000


def simulated_readings(rows: int, units: int, seed: int = 0) -> pd.DataFrame:
    """Continuous readings in random order: no ties, and every unit in every part."""
    rng = np.random.default_rng(seed)
    ids = rng.integers(units, size=rows)
    return pd.DataFrame({"id": ids, "value": (120 + ids % 60) * rng.lognormal(0, 0.3, rows)})


def with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    """The same readings under ids such as 'P0000007'."""
    names = pd.Series([f"P{unit:07d}" for unit in range(table["id"].max() + 1)])
    return table.assign(id=names.array.take(table["id"].to_numpy()))


def in_memory(
    rows: int = 10_000_000,
    units: int = 10_000,
    shuffled: bool = True,
    text_ids: bool = False,
    repeats: int = 2,
) -> dict[str, Any]:
    """The best of `repeats` times of `from_readings` and of pandas, taken in turns."""
    table, levels = simulated_readings(rows, units), am.wasserstein.grid()
    if not shuffled:
        table = table.sort_values("id", kind="stable", ignore_index=True)
    if text_ids:
        table = with_text_ids(table)
    ours, theirs = [], []
    for _ in range(repeats):
        ours.append(_seconds(lambda: am.Distributions.from_readings(table, "id", "value")))
        theirs.append(_seconds(lambda: table.groupby("id")["value"].quantile(levels)))
    case = {"rows": rows, "units": units, "shuffled": shuffled, "text_ids": text_ids}
    return case | {"seconds": min(ours), "pandas_seconds": min(theirs)}


def with_times(rows: int = 10_000_000, units: int = 10_000) -> dict[str, Any]:
    """Five-minute readings with gaps and jitter, in order of time; the better of two runs each."""
    table, rng = simulated_readings(rows, units).sort_values("id"), np.random.default_rng(1)
    steps = 300 * np.where(rng.random(rows) < 0.01, 12, 1) + rng.integers(-1, 2, rows)
    table["time"] = pd.Timestamp("2000") + pd.to_timedelta(np.cumsum(steps), "s")
    build = partial(am.Distributions.from_readings, table, "id", "value")
    runs = [(_seconds(partial(build, time="time")), _seconds(build)) for _ in range(2)]
    return dict(zip(("seconds", "peer"), np.min(runs, axis=0), strict=True))


def write_parquet(
    folder: Path, rows: int, units: int, text_ids: bool = False, one_row_group: bool = False
) -> None:
    """Files of 10 million readings; or one file with one row group, which is built in memory."""
    pieces = (
        simulated_readings(min(FILE_ROWS, rows - start), units, seed=start)
        for start in range(0, rows, FILE_ROWS)
    )
    tables = (pa.Table.from_pandas(with_text_ids(p) if text_ids else p) for p in pieces)
    if one_row_group:
        whole = pa.concat_tables(tables)
        pq.write_table(whole, folder / "all.parquet", row_group_size=rows)
    else:
        for number, table in enumerate(tables):
            pq.write_table(table, folder / f"part-{number:04d}.parquet")


def read_parquet(folder: Path) -> dict[str, Any]:
    """Run `from_files` here. The peak is that of this whole process."""
    start = time.perf_counter()
    result = am.Distributions.from_files(folder, "id", "value")
    seconds = round(time.perf_counter() - start, 2)
    rows = int(result.counts.sum())
    return {"rows": rows, "units": len(result), "seconds": seconds, "peak_gb": _peak_gb()}


def out_of_core(
    rows: int = 200_000_000,
    units: int = 100_000,
    text_ids: bool = False,
    one_row_group: bool = False,
) -> dict[str, Any]:
    """Write a temporary dataset and read it, each in a fresh process."""
    with tempfile.TemporaryDirectory() as folder:
        _in_new_process(write_parquet, Path(folder), rows, units, text_ids, one_row_group)
        record = _in_new_process(read_parquet, Path(folder))
    if record["rows"] != rows:
        raise AssertionError(f"{rows:,} readings were written but {record['rows']:,} counted.")
    return record | {"text_ids": text_ids, "one_row_group": one_row_group}


def read_trial(folder: Path, window: str) -> dict[str, Any]:
    """Run `jdrf.load` here. The peak is that of this whole process."""
    start = time.perf_counter()
    rows = int(am.jdrf.load(folder, window=window).rows.sum())
    seconds = round(time.perf_counter() - start, 2)
    return {"rows": rows, "window": window, "seconds": seconds, "peak_gb": _peak_gb()}


def trial(wear: float = 0.8) -> list[dict[str, Any]]:
    """Write a simulated trial, and load each named window in a fresh process."""
    with tempfile.TemporaryDirectory() as folder:
        _in_new_process(partial(am.simulate.jdrf_trial, wear=wear), folder)
        windows = ("week26", "from_week27")
        return [_in_new_process(read_trial, Path(folder), window) for window in windows]


def _in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return round(time.perf_counter() - start, 2)


def _peak_gb() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", choices=["memory", "parquet", "trial"])
    parser.add_argument("--rows", type=int)
    parser.add_argument("--units", type=int, nargs="+")
    parser.add_argument("--text-ids", action="store_true")
    parser.add_argument("--one-row-group", action="store_true")
    args = parser.parse_args()
    options = {"text_ids": args.text_ids} | ({"rows": args.rows} if args.rows else {})
    if args.work == "memory":
        records = (
            in_memory(units=units, shuffled=shuffled, **options)
            for units in args.units or [10, 10_000, 200_000]
            for shuffled in (True, False)
        )
    elif args.work == "trial":
        records = trial()
    else:
        records = (
            out_of_core(units=units, one_row_group=args.one_row_group, **options)
            for units in args.units or [100_000]
        )
    for record in records:
        print(json.dumps(record), flush=True)


if __name__ == "__main__":
    main()
