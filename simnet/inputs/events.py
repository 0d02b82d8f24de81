"""Logs with a row for each join and each leave."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.inputs.batches import Batch
from simnet.inputs.columns import Role, plain

VIEWER = Role(
    "viewer viewerid userid user useremail email username participant fullname subscriber "
    "subscriberid clientid clientip client deviceid device hostip host mac ip name"
)
# An IGMPv3 report may be a join or a leave, so only those of versions 1 and 2 are known.
_WORDS = re.compile(
    "(igmp|mld)?(v[12])?((?P<join>join(ed)?(before)?|(membership)?report|start(ed)?|play|"
    "connect(ed)?|subscribed?)|(?P<leave>leave|left|done|stop(ped)?|end(ed)?|destroy|"
    "disconnect(ed)?|unsubscribed?))(group)?"
)


def meanings(actions: pl.Series, given: Mapping[str, str]) -> pl.Series:
    """For each action, "join", "leave" or null."""
    usual = ((action, _WORDS.fullmatch(plain(action))) for action in actions.unique())
    known = {action: "join" if word["join"] else "leave" for action, word in usual if word}
    return actions.replace_strict({**known, **given}, default=None, return_dtype=pl.String)


def pair_events(
    batch: Batch, times: Floats, given: Mapping[str, str], scope: tuple[str, str], notes: list[str]
) -> tuple[Batch, Floats, Floats]:
    """A row for each stay, with its start and its end.

    A stay without a leave ends at NaN. One that began before the log did starts at minus infinity.
    """
    meaning = meanings(batch.cells["action"], given)
    fix = 'leave such rows out with where, or map the word to "join" or "leave" in actions'
    batch.refuse(meaning.is_null(), "action", f"is not known as a join or a leave; {fix}")
    joined, place = (batch.names(key, default="-") for key in scope)
    events = pl.select(row=np.arange(len(times)), viewer=batch.names("viewer"), time=times)
    events = events.with_columns(joined=joined, place=place, is_join=meaning == "join")
    # Events of one instant keep the order of the file, which may have the latest first.
    events = events.reverse() if np.sign(np.diff(times)).sum() < 0 else events
    events = events.sort("time", maintain_order=True).with_row_index()

    is_join, own = pl.col("is_join"), ("viewer", "joined", "place")
    # A leave may name another place than its join, or leave out what was joined.
    is_bare = ~is_join & (pl.col("joined") == "-") & (scope[0] in batch.columns)
    leaves = {own: ~is_join, own[:2]: ~is_join.any().over(own), own[:1]: is_bare}
    joins = events.filter(is_join).with_columns(leave=pl.lit(None, pl.UInt32))
    for keys, rows in leaves.items():
        later = events.filter(rows).select(*keys, "index", next="index")
        ends = joins.join_asof(
            later, on="index", by=keys, strategy="forward", check_sortedness=False
        )
        joins = ends.with_columns(leave=pl.min_horizontal("leave", "next")).drop("next")
    stays = joins.unique([*own, "leave"], keep="first").sort("row")
    if stays.is_empty():
        raise InputError(f"{batch.path}: no row is a join; check where and actions")
    ended = stays["leave"].drop_nulls()
    # A first event that is a leave ends a stay that began before the log did.
    index = pl.col("index")
    is_first = index == pl.when(is_bare).then(index.min().over("viewer")).otherwise(
        index.min().over(own[:2])
    )
    has_left_all = is_bare.cum_sum().over("viewer") > is_bare
    earlier = events.filter(~is_join, is_first, ~has_left_all).sort("row")
    stray = len(events) - len(joins) - ended.n_unique() - len(earlier)
    counts = {
        "Joins of someone who has already joined change nothing": len(joins) - len(stays),
        "Those whose first event is a leave were there when the log began": len(earlier),
        "Leaves of someone who has already left change nothing": stray,
        "Joins without a leave last to the end, or for defaults.duration": len(stays) - len(ended),
    }
    notes += [f"{what}: {count:,}." for what, count in counts.items() if count]
    taken = np.concatenate([stays["row"], earlier["row"]])
    start = np.concatenate([stays["time"], np.full(len(earlier), -np.inf)])
    end = np.concatenate([events["time"].gather(stays["leave"]), earlier["time"]])
    return _completed(batch, scope, earlier["row"].to_numpy()).take(taken), start, end


def _completed(batch: Batch, scope: tuple[str, str], leaves: Ints) -> Batch:
    """A leave often states less than a join. The blank cells of these come from other rows: a
    stream's source and rate from that stream's, and a place from the same viewer's."""
    is_wanted = pl.int_range(pl.len()).is_in(leaves)
    cells = batch.cells
    for key, alike in ((scope[1], "viewer"), ("source", scope[0]), ("rate", scope[0])):
        if key in cells and len(leaves):
            is_blank = pl.col(key).is_in(["", "-"])
            if key == "rate":
                is_blank = ~pl.col(key).str.contains("[1-9]")
            stated = pl.col(key).filter(~is_blank).first()
            stated = stated.over(alike) if alike in cells else stated
            filled = pl.when(is_wanted, is_blank).then(stated)
            cells = cells.with_columns(pl.coalesce(filled, key).alias(key))
    return replace(batch, cells=cells)
