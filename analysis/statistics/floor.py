"""The viewers without data, beside the fewest that any routing would leave, and what to upgrade."""

from typing import NamedTuple

import polars as pl

from analysis.statistics.comparison import Comparison
from analysis.statistics.wording import brief, joined, name, percent, plain

UNSERVED, FLOOR = "unserved", "unserved_floor"
_NAMED_ARCS = 3


class PricedArc(NamedTuple):
    """A direction of a link whose capacity limits what the best routing could serve."""

    direction: str
    price: float
    """In viewers per Mbit/s, averaged over all samples."""
    share_of_samples: float
    """The share of the samples in which the arc had a price."""


def priced_arcs(at: Comparison) -> list[PricedArc]:
    """The highest price first. Every policy meets the same viewers, so one's runs have them all."""
    runs = max((at.runs[policy] for policy in at.means(FLOOR) or at.runs), key=len)
    samples = pl.concat(run.scan("floors") for run in runs).select(pl.len()).collect().item()
    prices = pl.concat(
        run.scan("prices").join(run.scan("arcs"), on="arc", maintain_order="left") for run in runs
    )
    # Parallel arcs are one choice of where to build, which is worth the best of their prices.
    by_sample = prices.group_by("time_s", "tail", "head", maintain_order=True).agg(pl.max("price"))
    totals = by_sample.group_by("tail", "head", maintain_order=True).agg(pl.sum("price"), pl.len())
    ranked = totals.sort(-pl.col("price"), "tail", "head").collect()
    return [
        PricedArc(plain(f"{tail} → {head}"), price / samples, count / samples)
        for tail, head, price, count in ranked.iter_rows()
    ]


def networks_share(at: Comparison, policy: str) -> float | None:
    """Of the policy's unserved viewers, the least share that no routing could have served."""
    unserved, floor = at.means(UNSERVED).get(policy), at.means(FLOOR).get(policy)
    # Streams stay on links that demands overload, and so can get below the floor.
    return min(floor / unserved, 1.0) if unserved and floor is not None else None


def floor_sentences(at: Comparison) -> list[str]:
    """Empty where no floor was sampled."""
    unserved = at.means(UNSERVED)
    if not unserved:
        return []
    best, worst = min(unserved, key=unserved.__getitem__), max(unserved, key=unserved.__getitem__)
    if not unserved[worst]:
        return ["At the sampled moments every viewer had data."]
    floor = at.means(FLOOR)[best]
    shares = [f"{percent(unserved[p])} under {name(p)}" for p in dict.fromkeys([best, worst])]
    bound = f"any routing would leave at least {percent(floor)}" if floor else "the floor is 0%"
    return [
        f"At the sampled moments, viewers without data were {joined(shares)}; {bound}.",
        _proven(at, best) if unserved[best] else "",
        _upgrades(priced_arcs(at)) or _fullest(at, best),
    ]


def _proven(at: Comparison, policy: str) -> str:
    """The floor may turn away whom it likes, so the rest need not be within any policy's reach."""
    share = networks_share(at, policy)
    return (
        f"Under {name(policy)}, {percent(share) if share else 'none'} of that is proven to be "
        "unavoidable" + ("." if share == 1 else "; the rest may be so too.")
    )


def _fullest(at: Comparison, policy: str) -> str:
    """A sentence on the fullest link, for where no arc has a price."""
    if not at.total(policy, "blocked_capacity"):
        return ""
    arcs = pl.concat(run.read("arcs") for run in at.runs[policy])
    means = arcs.group_by("tail", "head", maintain_order=True).agg(pl.mean("utilization"))
    return " ".join(
        plain(f"The first to upgrade is the fullest, {tail} → {head}, {percent(share)} used.")
        for tail, head, share in means.top_k(1, by="utilization").rows()
    )


def _upgrades(arcs: list[PricedArc]) -> str:
    if not arcs:
        return ""
    named = [f"{arc.direction} ({brief(arc.price)})" for arc in arcs[:_NAMED_ARCS]]
    return f"To upgrade, with their prices in viewers per Mbit/s: {joined(named)}."
