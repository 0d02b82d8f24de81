"""Write the lists of keys in scenarios.md from the schema: python docs/update_reference.py"""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scenarios.schema import Scenario
from scenarios.validation import models_in

PAGE = Path(__file__).with_name("scenarios.md")
MARK = "<!-- The rest of this page is written by update_reference.py. -->\n"


class Key(NamedTuple):
    name: str
    default: str
    meaning: str


class Section(NamedTuple):
    heading: str
    introduction: str
    keys: list[Key]


def updated(page: str) -> str:
    sections = list(_sections(Scenario, "", set()))
    uses = Counter(key for section in sections for key in section.keys)
    shared = [key for key, count in uses.items() if count > 1 and _is_long(key)]
    text = [_written(section, shared) for section in sections]
    text.append(_written(Section("### Shared keys", "", shared), []))
    return page.partition(MARK)[0] + MARK + "".join(text)


def _is_long(key: Key) -> bool:
    """A short description is repeated, since a link to it would save the reader nothing."""
    return len(key.meaning) > 60


def _sections(model: type[BaseModel], path: str, seen: set[type]) -> Iterator[Section]:
    seen.add(model)
    fields = dict(model.model_fields)
    title = f"`{path}`" if path else "Top level"
    introduction = ""
    if "kind" in fields and len(kinds := _choices(fields["kind"].annotation)) == 1:
        title += f" with `kind = {kinds[0]}`"
        introduction = _meaning(fields.pop("kind"))
    elif "kind" in fields and fields["kind"].annotation is str:
        title += " with a kind of your own"
    keys = [Key(name, _default(field), _meaning(field)) for name, field in fields.items()]
    keys.sort(key=lambda key: key.default != "required")
    yield Section(f"{'####' if '.' in path else '###'} {title}", introduction, keys)
    for name, field in fields.items():
        for inner in models_in(field.annotation):
            if inner not in seen and not (path and name in Scenario.model_fields):
                yield from _sections(inner, f"{path}.{name}".lstrip("."), seen)


def _written(section: Section, shared: list[Key]) -> str:
    own = [key for key in section.keys if key not in shared]
    others = ", ".join(f"`{key.name}`" for key in section.keys if key in shared)
    paragraphs = [
        section.heading,
        section.introduction,
        "\n".join(map(_item, own)),
        others and f"[Shared keys](#shared-keys): {others}.",
    ]
    return "".join(f"\n{paragraph}\n" for paragraph in paragraphs if paragraph)


def _item(key: Key) -> str:
    default = f" ({key.default})" if key.default else ""
    return f"- **`{key.name}`**{default}: {key.meaning}"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = value.model_dump(mode="json", exclude_unset=True)
    return "" if value in (None, "", (), [], {}) else f"`{_toml(value)}`"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value)


def _meaning(field: FieldInfo) -> str:
    if not field.description:
        raise ValueError(f"a key has no docstring: {field}")
    text = " ".join(field.description.split())
    if len(choices := _choices(field.annotation)) > 1:
        text += f" Choices: {', '.join(f'`{choice}`' for choice in choices)}."
    return text


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [_toml(choice) for choice in get_args(annotation)]
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
