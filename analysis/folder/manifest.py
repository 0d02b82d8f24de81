"""What an experiment was: the contents of manifest.json."""

import itertools
import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from analysis.folder.files import MANIFEST, write_whole
from analysis.folder.naming import names_of
from routing.errors import listing, unknown_name
from simnet.errors import InputError

FORMAT = 1

_DISTRIBUTION = "simnet-multicast"
_LIBRARIES = ("numpy", "numba", "simpy", "scipy", "polars", "networkx", "highspy", "topohub")
# The model, its random streams and its named networks.
_DECISIVE_VERSIONS = (_DISTRIBUTION, "numpy", "topohub")
_MOST_CHANGES = 3
# These keys decide how many runs there are, but change no run.
_COUNTING_KEYS = ("replications", "precision")


class RunKey(NamedTuple):
    point: int
    """The run's place in `Manifest.points`; 0 if nothing is swept."""
    policy: str
    """Its label."""
    replication: int


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class SweptValue(_Record):
    written: Any
    """As in the scenario file."""
    number: float | None = None
    """In the unit of its key."""

    @property
    def text(self) -> str:
        if isinstance(self.written, str):
            return self.written
        return json.dumps(self.written, ensure_ascii=False)


class SweptKey(_Record):
    key: str
    values: list[SweptValue] = Field(min_length=1)
    unit: str | None = None
    is_load: bool = False
    """It scales the offered traffic, so the load at the target blocking is read along it."""
    auto: bool = False
    """Its values are the loads that a search may choose from. Each policy is run at a few."""

    @property
    def numeric(self) -> bool:
        return all(value.number is not None for value in self.values)

    @property
    def words(self) -> str:
        """Such as "detect time". The key's table stays where the rest alone could mislead."""
        _, _, rest = self.key.partition(".")
        is_plain = rest and rest != "seed" and not rest[0].isdigit()
        return (rest if is_plain else self.key).replace(".", " ").replace("_", " ")

    @property
    def names(self) -> list[str]:
        """Its values in words, such as "grid with 5 rows and 4 columns"."""
        return names_of([value.written for value in self.values])

    def name_of(self, text: str) -> str:
        """That of the value with this `text`."""
        if not text.startswith(("{", "[")):  # A long sweep of plain values need not be searched.
            return text
        names = zip(self.values, self.names, strict=True)
        return next((name for value, name in names if value.text == text), text)

    @property
    def heading(self) -> str:
        title = self.words[:1].upper() + self.words[1:]
        return f"{title} ({self.unit})" if self.unit and self.numeric else title


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (_DISTRIBUTION, *_LIBRARIES):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


class Manifest(_Record):
    format: int = FORMAT
    name: str
    command: str
    """What repeats the experiment."""
    scenario: dict[str, Any]
    """As resolved, defaults included. It holds no absolute path and no cell of a user's file."""
    paths: str | None = None
    """A digest of the absolute paths that the scenario had, if any."""
    seed: int
    replications: int
    """As planned; a precision target may add more."""
    policies: list[str] = Field(min_length=1)
    """Labels, in the scenario's order."""
    baseline: str
    target_blocking: float = 0.01
    sweep: list[SweptKey] = []
    inputs: dict[str, str] = {}
    """The SHA-256 of each input file."""
    plugins: dict[str, str] = {}
    code: str | None = None
    """A hash of the simulator's source, which can change while its version does not."""
    versions: dict[str, str] = Field(default_factory=lambda: dict(_versions()))
    warnings: list[str] = []
    searching: bool = False
    """A search for loads has runs left to do."""
    # The rest is gathered from the finished runs.
    assumptions: list[str] = []
    step_prices: dict[str, float] = {}
    """By label, seconds per counted step."""
    repeatable: bool = True

    @cached_property
    def points(self) -> list[tuple[int, ...]]:
        """Each combination of swept values, as their places. The last key varies fastest."""
        return list(itertools.product(*(range(len(swept.values)) for swept in self.sweep)))

    @property
    def auto(self) -> bool:
        return any(swept.auto for swept in self.sweep)

    def axis_of(self, key: str | None) -> int:
        """A key's place in the sweep. Without a key, that of an "auto" load, or else the first."""
        keys = [swept.key for swept in self.sweep]
        if not keys:
            raise InputError(f"{self.name}: nothing is swept; add a [sweep] to the scenario")
        if key is None:
            return max(range(len(keys)), key=lambda axis: self.sweep[axis].auto)
        if key not in keys:
            raise InputError(unknown_name("swept key", key, keys))
        return keys.index(key)

    def values_at(self, point: int) -> dict[str, SweptValue]:
        places = zip(self.sweep, self.points[point], strict=True)
        return {swept.key: swept.values[place] for swept, place in places}

    def setting(self, point: int, without: str | None = None) -> dict[str, str]:
        """By swept key, its value as text."""
        return {key: value.text for key, value in self.values_at(point).items() if key != without}

    def describe(self, point: int, without: str | None = None) -> str:
        """Such as "network.asymmetry = 4"; empty if nothing is swept."""
        return ", ".join(f"{key} = {text}" for key, text in self.setting(point, without).items())

    def in_words(self, point: int, without: str | None = None) -> str:
        return self.words_for(self.setting(point, without))

    def words_for(self, setting: Mapping[str, str]) -> str:
        """As `describe`, for a sentence: "asymmetry 4, detect time 1 s"."""
        shown = (swept for swept in self.sweep if swept.key in setting)
        return ", ".join(f"{swept.words} {swept.name_of(setting[swept.key])}" for swept in shown)

    @property
    def has_workload(self) -> bool:
        """Without one, all policies carry the same traffic, and only the links' loads matter."""
        return self.scenario.get("workload") != [] or any(s.key == "workload" for s in self.sweep)

    @property
    def plugin_labels(self) -> list[str]:
        """Those of the policies that are the user's own."""
        entries = self.scenario.get("policies", ())
        return [entry["label"] for entry in entries if entry.get("name") in self.plugins]

    @property
    def most_replications(self) -> int:
        precision = self.scenario.get("precision")
        return int(precision["max_replications"]) if precision else self.replications

    def difference(self, other: "Manifest", replications_held: int = 0) -> str | None:
        """Why `other` cannot take over this experiment's finished runs, if so."""
        for name in _DECISIVE_VERSIONS:  # First, since a later release has more keys.
            if (was := self.versions.get(name)) != (now := other.versions.get(name)):
                return f"another version of {name} ({was}, and now {now})"
        ours, theirs = (json.loads(each.model_dump_json()) for each in (self, other))
        if replications_held <= other.most_replications:
            for each, key in itertools.product((ours, theirs), _COUNTING_KEYS):
                each["scenario"].pop(key, None)
        if changes := _changes(ours["scenario"], theirs["scenario"]):
            return f"another scenario ({changes})"
        if any(ours[field] != theirs[field] for field in ("seed", "policies", "sweep")):
            return "another scenario"
        if self.paths != other.paths:
            return "another scenario (the folder of one of its files has changed)"
        for field, what in (("inputs", "other input files"), ("plugins", "other plug-ins")):
            if names := [key for key, _, _ in _differences(ours[field], theirs[field])]:
                return f"{what} ({listing(names)} changed)"
        return None if self.code == other.code else "another version of simnet's code"


def _changes(before: dict[str, Any], after: dict[str, Any]) -> str:
    changes = [
        f"{key} was {_short(was)} and is now {_short(now)}"
        for key, was, now in _differences(before, after)
    ]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES:] = [f"{len(changes) - _MOST_CHANGES:,} more"]
    return "; ".join(changes)


def _differences(one: Any, other: Any, *place: str) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key whose values differ, with both. Tables in a list count from 1."""
    if one == other:
        return
    if _is_tables(one) and _is_tables(other) and len(one) == len(other):
        one, other = dict(enumerate(one, 1)), dict(enumerate(other, 1))
    if isinstance(one, dict) and isinstance(other, dict):
        for key in {**one, **other}:
            yield from _differences(one.get(key), other.get(key), *place, str(key))
    else:
        yield ".".join(place), one, other


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _short(value: Any) -> str:
    if _is_tables(value):
        return f"a list of {len(value)}"
    text = "unset" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_whole(folder / MANIFEST, manifest.model_dump_json(indent=2).encode() + b"\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        problem = "this is a file" if folder.is_file() else "there is no such folder"
        if folder.is_dir():
            problem = f"it has no {MANIFEST}"
        raise InputError(f"{folder}: {problem}; give a folder that `simnet run` wrote")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise InputError(
                f"{path}: these results have format {content['format']}, and this simnet reads "
                f"format {FORMAT}; upgrade {_DISTRIBUTION}"
            )
        return Manifest.model_validate(content)
    except (
        json.JSONDecodeError,
        UnicodeError,
        ValidationError,
        KeyError,
        TypeError,
        AttributeError,
    ):
        raise InputError(
            f"{path}: this is damaged, or is not simnet's; run the scenario into a new folder"
        ) from None
