"""What the verdict says of the fullest link, where it does not overload."""

from collections.abc import Iterator

from analysis.statistics import metrics
from analysis.statistics.wording import apart, name
from analysis.verdict.criteria import Figure, Margin, deliver_alike
from analysis.verdict.judging import Judgement

_CLEARLY_LOWER = Margin(0.1, 0.02)


def peak_sentences(judged: Judgement, policy: str) -> Iterator[str]:
    """How far the policy's peak is from the proven least, and whose is clearly lower."""
    if judged.by_load or len(judged.parts) > 1:
        return
    at = judged.at
    reached, least = (at.means(each.column).get(policy) for each in metrics.PEAK_METRICS)
    if reached and least is not None:
        ours, bound = apart(100 * reached, 100 * least)
        if reached <= least * (1 + 1e-6):
            rest = f"{100 * reached:.3g}%, which is proven to be the least"
        else:
            rest = f"{ours}%, and no routing gets it below {bound}%"
        yield (
            f"at the sampled moments, the fullest link under {name(policy)} is at {rest} for the "
            "same viewers"
        )
    peak = Figure(at, metrics.FULLEST, "the fullest link", _CLEARLY_LOWER)
    lower = [p for p in peak.means if peak.beats(p, policy) and deliver_alike(at, p, policy)]
    if lower and not at.targets.objective:
        lowest = min(lower, key=peak.means.__getitem__)
        yield (
            f"{name(lowest)} leaves more room than {name(policy)}: {peak.gain(lowest, policy)}. "
            f'To choose by that, set objective = "{peak.metric.column}"'
        )
