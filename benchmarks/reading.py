"""Shows that reading a trace is linear: time and memory per row at two sizes.

python -m benchmarks.reading [--rows 1000000 10000000] [--dates]
"""

import argparse
import multiprocessing
import pickle
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from simnet.workloads.trace import TraceSettings

_ROWS_AT_ONCE = 200_000


def write_trace(path: Path, rows: int, dates: bool) -> None:
    """A day of viewings in no order: 200 channels, 500 nodes."""
    rng = np.random.default_rng(1)
    with path.open("wb") as file:
        for first in range(0, rows, _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, rows - first)
            start, channel = rng.integers(86_400_000, size=count), rng.integers(200, size=count)
            frame = pl.DataFrame(
                {
                    "start_s": start,
                    "end_s": start + rng.integers(1_800_000, size=count),
                    "session": channel,
                    "source": channel % 5,
                    "receiver": rng.integers(500, size=count),
                    "rate_mbps": 1.5 + channel % 4,
                }
            )
            times = pl.col("start_s", "end_s")
            written = times.cast(pl.Datetime("ms", "UTC")) if dates else times / 1000
            frame.with_columns(written).write_csv(file, include_header=first == 0)


def measure(path: Path) -> tuple[float, int, int]:
    """CPU seconds, peak bytes of the process, and bytes when pickled."""
    began = time.process_time()
    trace = TraceSettings(file=path.name).read(path.parent)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024), len(pickle.dumps(trace))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--dates", action="store_true", help="write times as ISO dates")
    arguments = parser.parse_args()
    print("| Rows | File (MB) | CPU (s) | Per row (us) | Peak memory (MB) | Kept (MB) |")
    print("|--:|--:|--:|--:|--:|--:|")
    per_row = []
    for rows in arguments.rows:
        # A fresh process for each size, so that each has its own peak.
        fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with tempfile.TemporaryDirectory() as folder, fresh:
            path = Path(folder) / "trace.csv"
            write_trace(path, rows, arguments.dates)
            seconds, peak, kept = fresh.submit(measure, path).result()
            size = path.stat().st_size
        per_row.append(seconds / rows)
        print(
            f"| {rows:,} | {size / 1e6:.0f} | {seconds:.1f} | {per_row[-1] * 1e6:.2f} "
            f"| {peak / 1e6:.0f} | {kept / 1e6:.0f} |"
        )
    print(f"\nTime per row, last size over first: {per_row[-1] / per_row[0]:.2f}")


if __name__ == "__main__":
    main()
