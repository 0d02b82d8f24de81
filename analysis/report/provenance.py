"""What a reader needs in order to trust the figures, or to repeat them."""

import json
from collections.abc import Iterator
from typing import Any

from analysis.folder.manifest import Manifest
from analysis.report.content import Study
from analysis.statistics.wording import brief, name

_MOST_SETTINGS = 400
_MOST_LETTERS = 300
_MOST_ASSUMPTIONS = 40


def assumptions(study: Study) -> list[str]:
    stated = [line for run in study.results.runs for line in run.facts.assumptions]
    lines = list(dict.fromkeys([*study.manifest.assumptions, *stated]))
    if (rest := len(lines) - _MOST_ASSUMPTIONS) > 0:
        lines[_MOST_ASSUMPTIONS:] = [f"manifest.json lists {rest:,} more."]
    model = (
        "Streams are flows at a steady rate. Packets, loss and jitter are not simulated, so a "
        "viewer who is served gets the stream in full."
    )
    return [*lines, model]


def record(study: Study) -> list[tuple[str, str]]:
    manifest, runs = study.manifest, study.results.runs
    controllers = sorted({run.facts.controller for run in runs if run.facts.controller})
    prices = {run.key.policy: run.facts.seconds_per_step for run in runs}
    repeatable = all(run.facts.repeatable for run in runs)
    seeds = [
        value.text for swept in manifest.sweep if swept.key == "seed" for value in swept.values
    ]
    entries = {
        "Seed": ", ".join(seeds) or str(manifest.seed),
        "Repeatable": "Yes: the same command and versions give the same figures."
        if repeatable
        else "Not exactly: some runs depend on how fast the computer was.",
        "Controller": ", ".join(controllers),
        "Modeled time per step": ", ".join(
            f"{name(policy)} {brief(1e9 * price)} ns" for policy, price in prices.items() if price
        ),
    }
    return [*((title, text) for title, text in entries.items() if text), *origins(manifest)]


def origins(manifest: Manifest) -> list[tuple[str, str]]:
    """The files and the software behind the figures."""
    entries = {
        "Input files": _hashes(manifest.inputs),
        "Plug-ins": _hashes(manifest.plugins),
        "Versions": ", ".join(f"{what} {version}" for what, version in manifest.versions.items()),
    }
    return [(title, text) for title, text in entries.items() if text]


def _hashes(files: dict[str, str]) -> str:
    return ", ".join(f"{path} (SHA-256 {digest[:12]}…)" for path, digest in files.items())


def settings(manifest: Manifest) -> list[tuple[str, str]]:
    """The scenario, a line per key."""
    lines = list(_flattened("", manifest.scenario))
    if (rest := len(lines) - _MOST_SETTINGS) > 0:
        lines[_MOST_SETTINGS:] = [("…", f"manifest.json has {rest:,} more.")]
    return lines


def _flattened(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _flattened(f"{key}.{inner}" if key else inner, item)
    elif value not in (None, []):
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield key, text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
