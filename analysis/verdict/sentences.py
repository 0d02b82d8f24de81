"""The verdict: any overload, then the choice, its gain and price, and where plug-ins stand."""

from collections.abc import Iterator

from analysis.statistics import metrics
from analysis.statistics.overload import peak_of
from analysis.statistics.wording import (
    apart,
    joined,
    name,
    percent,
    rough,
    rough_percent,
)
from analysis.verdict.findings import deliver_alike
from analysis.verdict.judging import Judgements
from analysis.verdict.load import LoadJudgement
from analysis.verdict.measures import SERVICE, Measure
from analysis.verdict.overload import overload_sentences, overloaded_settings
from analysis.verdict.phrases import amount, with_setting
from analysis.verdict.recommending import choice_sentences

_LEAST_SAVING = 0.05


def verdict(judgements: Judgements) -> list[str]:
    judged, *others = judgements.answers
    if not judgements.manifest.has_workload:
        first, *rest = _without_workload(judgements)
    elif not judged.delivers:
        first, *rest = _nothing_delivered(judgements)
    elif len(judged.policies) == 1:
        first, *rest = *_alone(judgements), *_room(judgements)
    else:
        first, *rest = *choice_sentences(judgements), *_room(judgements)
    if judged.setting and not others and any(each.delivers for each in judgements.every):
        first = f"{with_setting(judgements.manifest.words_for(judged.setting))}, {first}"
    overloads = _overloads(judgements)
    sentences = filter(None, (*overloads[:1], first, *rest, *overloads[1:]))
    return [f"{text[:1].upper()}{text[1:]}".removesuffix(".") + "." for text in sentences]


def _room(judgements: Judgements) -> Iterator[str]:
    """How far the policy's peak is from the proven least, and whose is clearly lower."""
    judged, found = judgements.answers[0], judgements.recommended
    if len(judgements.settings) > 1 or judged.by_load or found is None:
        return
    at, policy = judged.at, found.policy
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
    peak = judged.columns[metrics.FULLEST.column]
    alike = (judged.find(peak, p, policy) for p in at.policies if deliver_alike(at, p, policy))
    lower = [each for each in alike if each and each.is_clear and each.is_better]
    if lower and not at.targets.objective:
        lowest = min(lower, key=lambda each: each.ours)
        yield (
            f"{name(lowest.policy)} leaves more room than {name(policy)}: {peak.noun} is "
            f'{judged.describe(lowest)}. To choose by that, set objective = "{peak.column}"'
        )


def _overloads(judgements: Judgements) -> list[str]:
    manifest, points = judgements.manifest, [each.at for each in judgements.settings]
    if len(points) > 1:
        return [overloaded_settings(manifest, points, "setting")]
    told = overload_sentences(points[0])
    if told and manifest.sweep:
        told[0] = f"{with_setting(manifest.in_words(points[0].point))}, {told[0]}"
    return told


def _without_workload(judgements: Judgements) -> Iterator[str]:
    runs = (run for each in judgements.settings for run in each.at.all_runs)
    worst = max(runs, key=peak_of)
    setting = judgements.manifest.in_words(worst.key.point)
    yield (
        f"with no workload, the fullest link peaks at {percent(peak_of(worst))}"
        f"{f', with {setting}' if setting else ''}"
    )


def _nothing_delivered(judgements: Judgements) -> Iterator[str]:
    yield "nobody got a stream inside the measured window"
    causes = (cause for each in judgements.every for cause in each.at.causes())
    if named := list(dict.fromkeys(causes)):
        yield f"the cause is {joined(named)}"


def _alone(judgements: Judgements) -> Iterator[str]:
    """A single policy's own figures; over a sweep, the lowest and the highest of each."""
    judged, *others = settings = judgements.settings
    at, (policy,) = judged.at, judged.policies
    values: dict[Measure, list[float]] = {}
    for each in settings:
        is_sound = not each.at.overloads(policy)
        for measure in each.columns.values():
            value = each.value(measure, policy)
            # Behind an overloaded link, being served means little, and so does its cost.
            is_told = {SERVICE.column: is_sound or bool(value), metrics.COST: is_sound}
            is_told |= {metrics.FULLEST.column: is_sound, metrics.BEHIND_OVERLOAD.column: False}
            if (
                measure.decisive
                and value is not None
                and is_told.get(measure.column, measure.is_topic)
            ):
                values.setdefault(measure, []).append(value)
    facts = [f"{measure.noun} is {amount(measure, *each)}" for measure, each in values.items()]
    if others:
        yield f"under {name(policy)}, over {len(settings)} settings, {joined(facts)}"
        return
    facts = [judged.fact(policy)] if isinstance(judged, LoadJudgement) else facts
    yield f"under {name(policy)}, {joined(facts)}"
    if at.overloads(policy):
        return
    share = at.ratio(policy, "cost_rate", "unicast_cost_rate")
    if share and share.mean < 1 - _LEAST_SAVING:
        yield f"it costs {rough_percent(1 - share.mean)} less than unicast"
    if setup := at.means(metrics.SETUP.column).get(policy):
        yield f"a new branch takes {rough(setup)} ms to set up"
