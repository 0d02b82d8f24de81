"""The caches and SFUs: where they stand, and how much each has to send."""

from collections.abc import Iterator

from analysis.report.content import Section, Study, Table
from analysis.statistics.comparison import Comparison
from analysis.statistics.sites import egress_peaks
from analysis.statistics.wording import MISSING, joined, name, number, rate_unit
from analysis.verdict.delivery import sites_in_words

_MOST_ROWS = 200


def sites_section(study: Study) -> Section | None:
    at = study.at
    peaks: dict[str, dict[str, float]] = {}
    for run in at.all_runs:
        for site, mbps in egress_peaks(run).items():
            of_site = peaks.setdefault(site, {})
            of_site[run.key.policy] = max(mbps, of_site.get(run.key.policy, 0))
    choices = list(_choices(study))
    if not (peaks or choices):
        return None
    return Section("sites", "Sites", " ".join(choices), [_egress(at, peaks)] if peaks else [])


def _choices(study: Study) -> Iterator[str]:
    sharing: dict[str, list[str]] = {}
    for policy, run in study.shown.items():
        for key, is_proven in run.facts.best_sites.items():
            how = "proven the nearest" if is_proven else "by a local search, not proven the nearest"
            choice = f"{sites_in_words(key, run.facts.sites[key])} ({how})"
            sharing.setdefault(choice, []).append(name(policy))
    return (f"For {joined(policies)}: {choice}." for choice, policies in sharing.items())


def _egress(at: Comparison, peaks: dict[str, dict[str, float]]) -> Table:
    policies = [policy for policy in at.policies if any(policy in each for each in peaks.values())]
    highest = {site: max(each.values()) for site, each in peaks.items()}
    size, unit = rate_unit(min(filter(None, highest.values()), default=0))
    rows = [
        [site, *(number(peaks[site][p] / size) if p in peaks[site] else MISSING for p in policies)]
        for site in sorted(peaks, key=highest.__getitem__, reverse=True)[:_MOST_ROWS]
    ]
    notes = [
        "All the unicast that a cache, SFU or origin sends at once, to those at its own node too. "
        "It is the highest of all replications, under the scenario's failures and no others."
    ]
    if len(peaks) > _MOST_ROWS:
        notes.append("The table nodes has the rest.")
    return Table(f"Peak egress, in {unit}", ["Site", *map(name, policies)], rows, notes)
