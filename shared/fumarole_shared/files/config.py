"""Reads a TOML file into a tree of settings."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.text import decode, read_bytes

Config = TypeVar("Config", bound=msgspec.Struct)


def load_config(path: Path, config_type: type[Config]) -> Config:
    """A field of type `Path` is taken relative to the file's folder."""

    def to_path(wanted: type, value: Any) -> Path:
        if wanted is not Path or not isinstance(value, str) or not value.strip():
            raise TypeError("Expected a path in quotes")
        if re.search(r"[\x00-\x1f]", value):
            raise ValueError("Expected a path: put one that has backslashes in single quotes")
        return path.absolute().parent / Path(value).expanduser()

    values = read_toml(path)
    for problem in _unknown_keys(values, inspect.type_info(config_type), "", config_type):
        raise FumaroleError(f"{path}: {problem}")
    try:
        return msgspec.convert(values, config_type, dec_hook=to_path)
    except msgspec.ValidationError as error:
        raise FumaroleError(f"{path}: {_in_plain_words(str(error))}") from error
    except FumaroleError as error:  # from a section's own check
        raise FumaroleError(f"{path}: {error}") from error


def sections_of(kind: inspect.Type) -> list[inspect.StructType]:
    """The sections that a field of this type can hold."""
    match kind:
        case inspect.StructType():
            return [kind]
        case inspect.Metadata():
            return sections_of(kind.type)
        case inspect.UnionType():
            return [section for each in kind.types for section in sections_of(each)]
        case inspect.CollectionType():
            return sections_of(kind.item_type)
    return []


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = decode(read_bytes(path), path)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FumaroleError(f"{path}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from error
    if guessed and not str(values).isascii():
        raise FumaroleError(f"{path}: its accented letters are in an unknown code page: save it as UTF-8")
    return values


def _in_plain_words(message: str) -> str:
    cause, _, place = message.partition(" - at `$.")
    cause = cause.replace("Object missing required field", "missing key").replace(" | null", "")
    cause = re.sub(r"(`(int|float|bool)`, got `str`)$", r"\1: leave the quotes out", cause).replace("`", "'")
    return (f"{place.rstrip('`')}: " if place else "") + cause[0].lower() + cause[1:]


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hints = (
        (r"[\u2018\u2019\u201c\u201d]", "use straight quotes"),
        (r"[\xa0\u3000]", "replace the non-breaking space with a plain one"),
        (r'"[^"]*\\', "put text that has backslashes in single quotes"),
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        (r"(?i)=\s*(true|false|yes|no)\b", "write true or false"),
        (r"=\s*[^\W\d]", "put text in quotes"),
    )
    return next((f": {hint}" for pattern, hint in hints if re.search(pattern, line)), "")


def _unknown_keys(value: Any, kind: inspect.Type, place: str, root: type) -> Iterator[str]:
    sections = sections_of(kind)
    if isinstance(value, list):
        for item in value:
            yield from _unknown_keys(item, kind, place, root)
    elif isinstance(value, dict) and sections:
        fields = {field.encode_name: field.type for section in sections for field in section.fields}
        tags = {section.tag_field for section in sections}
        for key, inner in value.items():
            if key in fields:
                yield from _unknown_keys(inner, fields[key], f"{place}{key}.", root)
            elif key not in tags:
                yield f"unknown key '{place}{key}': {_suggestion(key, list(fields), root)}"


def _suggestion(key: str, beside: list[str], root: type) -> str:
    elsewhere = [name for name in _all_keys(inspect.type_info(root)) if name.rpartition(".")[2] == key]
    if elsewhere:
        section = elsewhere[0].rpartition(".")[0]
        return f"it belongs under [{section}]" if section else "it belongs above the first section"
    close = difflib.get_close_matches(key.lower(), beside, 1)
    close += [name for name in beside if name.startswith(key.lower())]
    return f"did you mean '{close[0]}'?" if close else f"the keys here are {', '.join(beside)}"


def _all_keys(kind: inspect.Type, place: str = "") -> Iterator[str]:
    for section in sections_of(kind):
        for field in section.fields:
            yield place + field.encode_name
            yield from _all_keys(field.type, f"{place}{field.encode_name}.")
