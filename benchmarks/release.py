"""The speed beside the last release's, which is taken from git."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from benchmarks.crowds import audience
from benchmarks.measuring import print_table
from benchmarks.runs import HERE, timed_run
from benchmarks.simulation import germany50

LAST_RELEASE = "4f1c041"


@contextmanager
def unpacked_release() -> Iterator[Path]:
    packed = subprocess.run(
        ["git", "archive", LAST_RELEASE], cwd=HERE, check=True, capture_output=True
    )
    with tempfile.TemporaryDirectory() as folder:
        tarfile.open(fileobj=io.BytesIO(packed.stdout)).extractall(folder, filter="data")  # noqa: SIM115
        yield Path(folder)


def churn() -> None:
    """The two versions run at the same time, so that the machine's slow spells hit both."""
    legs = {"control": {"replicate_at": ["Berlin", "Koeln", "Muenchen"]}}
    scenarios = {
        "tm, nearly every join changes a tree": germany50(40_000),
        "The same under pim": germany50(40_000)
        | {"policies": ["pim"], "control": {"admission": True}},
        "The same with three relays": germany50(15_000) | legs,
        "A crowd of 500,000": audience(500_000),
    }

    def rows() -> Iterator[list[str]]:
        for number, (name, scenario) in enumerate(scenarios.items()):
            ratios = []
            for turn in range(7):
                now, then = [
                    threads.submit(timed_run, code, scenario, old / f"{code.name}-{number}-{turn}")
                    for code in (HERE, old)
                ]
                ratios.append(then.result().run / now.result().run)
            yield [name, *(f"{pick(ratios):.2f}" for pick in (median, min, max))]

    with unpacked_release() as old, ThreadPoolExecutor(2) as threads:
        print_table(
            "Speed over the last release's, in 7 rounds", ["", "Median", "Least", "Most"], rows()
        )
