"""Logs with a row for each join and each leave."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from routing.arrays import Floats, Ints
from simnet.errors import InputError
from simnet.reading.batches import Batch
from simnet.reading.columns import Role, plain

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
) -> tuple[Ints, Floats]:
    """The rows that start a stay, and the time of the leave that ends each, or NaN."""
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
    counts = {
        "Joins of someone who has already joined change nothing": len(joins) - len(stays),
        "Leaves without a join are left out": len(events) - len(joins) - ended.n_unique(),
        "Joins without a leave last to the end, or for defaults.duration": len(stays) - len(ended),
    }
    notes += [f"{what}: {count:,}." for what, count in counts.items() if count]
    return stays["row"].to_numpy(), events["time"].gather(stays["leave"]).to_numpy()
