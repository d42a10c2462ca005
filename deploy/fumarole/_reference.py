"""Prints docs/configuration.md from the config types: `python -m fumarole._reference`."""

import json
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import inspect

from fumarole._replay.settings import ReplayConfig
from fumarole_collector.config import ObservatoryConfig
from fumarole_edge.config import StationConfig
from fumarole_shared.files.config import sections_of

FILES = {
    "STATION.toml": (StationConfig, "Read by `fumarole edge`."),
    "OBSERVATORY.toml": (ObservatoryConfig, "Read by `fumarole collector`."),
    "Replay": (ReplayConfig, "Read by `fumarole replay --config`."),
}
INTRODUCTION = """# Configuration

<!-- Generated: python -m fumarole._reference > docs/configuration.md -->

Config files are TOML, and paths in them are relative to the file. An unknown key or a value out of range is
refused. A `[[section]]` may be repeated; giving one replaces all of its defaults.
"""
_WORDS = {inspect.BoolType: "true or false", inspect.StrType: "text", inspect.CustomType: "path"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def reference_page() -> str:
    lines, described = [INTRODUCTION], dict[type, str]()
    for name, (config, use) in FILES.items():
        (section,) = sections_of(inspect.type_info(config))
        lines += [f"## {name}\n", f"{use}\n", *_section(section, "", name, described)]
    return "\n".join(lines)


def _section(section: inspect.StructType, path: str, file: str, described: dict[type, str]) -> Iterator[str]:
    if keys := [field for field in section.fields if not sections_of(field.type)]:
        yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
        yield from (_row(field) for field in keys)
        yield ""
    for field in section.fields:
        for inner in sections_of(field.type):
            name, repeats = path + field.encode_name, isinstance(_bare(field.type), inspect.CollectionType)
            heading = f"`[[{name}]]`" if repeats else f"`[{name}]`"
            yield f"### {heading}{' (required)' if field.required else ''}\n"
            if inner.cls in described:
                yield f"As {described[inner.cls]}.\n"
                continue
            described[inner.cls] = f"{heading} in {file}"
            if meaning := _description(field.type):
                yield f"{meaning}\n"
            yield from _section(inner, f"{name}.", file, described)
            if repeats and _default(field):
                yield f"By default:\n\n```toml\n{name} = ["
                yield from (f"  {{ {_pairs(each)} }}," for each in msgspec.to_builtins(_default(field)))
                yield "]\n```\n"


def _row(field: inspect.Field) -> str:
    default = _default(field)
    shown = "required" if field.required else "" if default is None else f"`{_toml(default)}`"
    cells = f"`{field.encode_name}`", _kind(_bare(field.type)), shown, _description(field.type)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _default(field: inspect.Field) -> Any:
    return field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()


def _toml(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)


def _pairs(values: dict[str, object]) -> str:
    return ", ".join(f"{key} = {_toml(value)}" for key, value in values.items() if value is not None)


def _bare(kind: inspect.Type) -> inspect.Type:
    """Without its description, and without the None that stands for a key left out."""
    if isinstance(kind, inspect.Metadata):
        return _bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        others = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
        return _bare(others[0]) if len(others) == 1 else kind
    return kind


def _description(kind: inspect.Type) -> str:
    return (
        str((kind.extra_json_schema or {}).get("description", ""))
        if isinstance(kind, inspect.Metadata)
        else ""
    )


def _kind(kind: inspect.Type) -> str:
    match kind:
        case inspect.IntType() | inspect.FloatType():
            limits = {sign: getattr(kind, name) for name, sign in _BOUNDS.items()}
            bounds = ", ".join(f"{sign} {limit:.10g}" for sign, limit in limits.items() if limit is not None)
            return f"{'integer' if isinstance(kind, inspect.IntType) else 'number'} {bounds}".strip()
        case inspect.LiteralType():
            return " or ".join(f"`{_toml(each)}`" for each in kind.values)
        case inspect.CollectionType():
            return f"list of {_kind(_bare(kind.item_type))}"
        case inspect.TupleType():
            return f"[{'; '.join(_kind(_bare(each)) for each in kind.item_types)}]"
        case inspect.DictType():
            return f"table of {_kind(_bare(kind.value_type))}"
        case inspect.UnionType():
            return " or ".join(
                _kind(_bare(each)) for each in kind.types if not isinstance(each, inspect.NoneType)
            )
    return _WORDS[type(kind)]


if __name__ == "__main__":
    print(reference_page(), end="")
