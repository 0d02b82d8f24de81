"""Putting the page together."""

import base64
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from analysis.figures.style import Look, fix_layout, house_style, save_figure
from analysis.folder import files
from analysis.folder.results import Results
from analysis.report import overview, provenance
from analysis.report.content import Picture, Study
from analysis.report.sections import economy, gaps, latency, replay, sweep, timeline, traffic
from analysis.statistics.findings import policy_findings
from analysis.statistics.sweep_findings import sweep_findings
from analysis.statistics.wording import NAME_END, NAME_START, plain
from simnet.errors import InputError

_SECTIONS = (
    sweep.sweep_section,
    economy.economy_section,
    latency.participant_section,
    latency.latency_section,
    gaps.gap_section,
    timeline.time_section,
    traffic.traffic_section,
    traffic.refusal_section,
    replay.replay_section,
)
_MOST_PNG_BYTES = 500_000
_NAME = re.compile(f"{NAME_START}(.*?){NAME_END}", re.DOTALL)


def write_page(results: Results) -> Path:
    if not results.runs:
        raise InputError(
            f"{results.path}: no run has finished, so there is nothing to report; "
            f"repeat `{results.manifest.command}`"
        )
    study = Study(results)
    with house_style():
        sections = [section for make in _SECTIONS if (section := make(study))]
        blocks = [block for section in sections for block in section.blocks]
        files.remove_figures(results.path)
        images = {
            block.name: _saved(block, results.path / files.FIGURES)
            for block in blocks
            if isinstance(block, Picture)
        }
    template = _environment(study.looks).get_template("page.html")
    page = template.render(sections=sections, images=images, **_front_and_back(study))
    files.write_whole(results.path / files.REPORT, page.encode())
    return results.path / files.REPORT


def _front_and_back(study: Study) -> dict[str, Any]:
    manifest, at = study.manifest, study.at
    return {
        "manifest": manifest,
        "introduction": overview.introduction(study),
        "facts": overview.key_facts(study),
        "warnings": overview.warnings(study),
        "overall": sweep_findings(manifest, study.points, at),
        "setting": manifest.describe(at.point),
        "findings": policy_findings(at),
        "comparison": overview.comparison_table(at, ""),
        "assumptions": provenance.assumptions(study),
        "record": provenance.record(study),
        "settings": provenance.settings(study),
    }


def _saved(picture: Picture, folder: Path) -> str:
    """Save the figure in each format, and return an address that holds it."""
    folder.mkdir(exist_ok=True)
    fix_layout(picture.figure)
    for kind in files.FIGURE_FORMATS:
        save_figure(picture.figure, folder / f"{picture.name}.{kind}")
    kind, content = "png", (folder / f"{picture.name}.png").read_bytes()
    if len(content) > _MOST_PNG_BYTES:  # The map of a dense network is as noisy as a photograph.
        photo = io.BytesIO()
        Image.open(io.BytesIO(content)).convert("RGB").save(photo, "jpeg", quality=85)
        kind, content = "jpeg", photo.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _environment(looks: Mapping[str, Look]) -> Environment:
    colours = {plain(label): look.colour for label, look in looks.items()}

    def marked(text: str) -> Markup:
        """Escape the text, and give each policy's label its colour."""
        label = Markup('<b class="policy" style="--colour:{}">{}</b>')
        return Markup().join(
            label.format(colours[part], part) if place % 2 and part in colours else part
            for place, part in enumerate(_NAME.split(text))
        )

    environment = Environment(
        loader=PackageLoader("analysis.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        marked=marked, plain=plain, colour=lambda label: colours.get(plain(label))
    )
    return environment
