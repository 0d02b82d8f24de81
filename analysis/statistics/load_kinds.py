"""The kinds of traffic that make up a link's load."""

import polars as pl


def load_by_kind(arcs: pl.DataFrame) -> pl.DataFrame:
    """Each arc's mean Mbit/s of `unicast`, `multicast` and `other` traffic. Older folders do not
    tell the first two apart, and give `video` in their place."""
    video, unicast = pl.col("mean_mbps"), pl.col("unicast_mbps")
    other = pl.col("demands_mbps") + (pl.col("background_mbps") + pl.col("moved_mbps")).clip(0)
    if arcs["unicast_mbps"].has_nulls():
        return arcs.select(video=video, other=other)
    return arcs.select(unicast=unicast, multicast=video - unicast, other=other)
