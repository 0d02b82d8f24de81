"""Templates and pictures, for every kind of page."""

import base64
import io
import re
from collections.abc import Mapping
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from PIL import Image

from analysis.figures.style import Look, fix_layout, save_figure
from analysis.folder import files
from analysis.report.content import Picture
from analysis.statistics.wording import NAME_END, NAME_START, plain

_MOST_PNG_BYTES = 500_000
_NAME = re.compile(f"{NAME_START}(.*?){NAME_END}", re.DOTALL)


def saved(picture: Picture, results: Path) -> str:
    """Save the figure in each format in the results folder, and return an address that holds it."""
    fix_layout(picture.figure)
    paths = {
        kind: files.figure_path(results, f"{picture.name}.{kind}") for kind in files.FIGURE_FORMATS
    }
    for path in paths.values():
        save_figure(picture.figure, path)
    kind, content = "png", paths["png"].read_bytes()
    if len(content) > _MOST_PNG_BYTES:  # The map of a dense network is as noisy as a photograph.
        photo = io.BytesIO()
        Image.open(io.BytesIO(content)).convert("RGB").save(photo, "jpeg", quality=85)
        kind, content = "jpeg", photo.getvalue()
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def templates(looks: Mapping[str, Look]) -> Environment:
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
