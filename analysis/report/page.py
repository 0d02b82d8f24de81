"""Putting the page together."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.figures.style import house_style
from analysis.folder import files
from analysis.folder.results import Results
from analysis.report import front, overview, provenance
from analysis.report.content import Picture, Section, Study
from analysis.report.rendering import saved, templates
from analysis.report.sections import (
    economy,
    floor,
    gaps,
    latency,
    overload,
    protection,
    replay,
    sites,
    sweep,
    timeline,
    traffic,
)
from analysis.verdict.caveats import caveats
from analysis.verdict.sentences import verdict
from simnet.errors import InputError

_SECTIONS: tuple[Callable[[Study], Section | None], ...] = (
    sweep.sweep_section,
    floor.floor_section,
    floor.peak_section,
    protection.protection_section,
    economy.economy_section,
    sites.sites_section,
    sites.costs_section,
    latency.latency_section,
    gaps.gap_section,
    timeline.time_section,
    traffic.traffic_section,
    replay.replay_section,
)
_FIRST_UNDER_OVERLOAD = (
    overload.overload_section,
    traffic.traffic_section,
    sweep.sweep_section,
    floor.peak_section,
    sites.sites_section,
    sites.costs_section,
    timeline.time_section,
)
"""Where links overload, the question is which and why, and these sections answer it."""


def write_page(results: Results) -> Path:
    if not results.runs:
        raise InputError(
            f"{results.path}: no run has finished, so there is nothing to report; "
            f"repeat `{results.manifest.command}`"
        )
    study = Study(results)
    with house_style():
        sections = _sections(study)
        chart = front.verdict_picture(study)
        blocks = [chart, *(block for section in sections for block in section.blocks)]
        files.remove_figures(results.path)
        images = {
            block.name: saved(block, results.path) for block in blocks if isinstance(block, Picture)
        }
    template = templates(study.looks).get_template("page.html")
    page = template.render(sections=sections, images=images, chart=chart, **_front_and_back(study))
    files.write_whole(results.path / files.REPORT, page.encode())
    return results.path / files.REPORT


def _sections(study: Study) -> list[Section]:
    order = list(_SECTIONS)
    if study.at.occurs("overload_s"):
        order = list(dict.fromkeys([*_FIRST_UNDER_OVERLOAD, *order]))
        if not overload.trees_may_explain(study):
            order.remove(replay.replay_section)
    return [section for make in order if (section := make(study))]


def _front_and_back(study: Study) -> dict[str, Any]:
    manifest = study.manifest
    return {
        "manifest": manifest,
        "introduction": overview.introduction(study),
        "facts": overview.key_facts(study),
        "warnings": overview.warnings(study),
        "verdict": verdict(study.judgements),
        "caveats": caveats(study.judgements),
        "changes": front.changes_table(study) if manifest.has_workload else None,
        "assumptions": provenance.assumptions(study),
        "record": provenance.record(study),
        "settings": provenance.settings(manifest),
    }
