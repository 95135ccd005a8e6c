"""Settings from a TOML file and from `--set`."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgrisk.errors import InputError
from ecgrisk.settings.sections import Settings, section_types

_MAX_BYTES = 1 << 20
_TEXT_TYPES: tuple[object, ...] = (str, str | None)


def resolve_settings(
    remembered: Mapping[str, Any], origin: str, config: Path | None, assignments: Sequence[str]
) -> Settings:
    """The config file's settings, or else the remembered ones, with each `--set` applied."""
    settings = Settings(_read_toml(config), str(config)) if config else Settings(remembered, origin)
    return _with_assignments(settings.as_dict(), assignments) if assignments else settings


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: over 1 MB, so it is no settings file")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _with_assignments(values: dict[str, Any], assignments: Sequence[str]) -> Settings:
    """Apply each `section.key=VALUE`. An empty value brings back the default."""
    for assignment in assignments:
        keys, text = _split(assignment)
        table = values
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(f"--set {assignment}: {key} holds a value, not a table")
        if text:
            table[keys[-1]] = _value(text, keys)
        elif table.pop(keys[-1], None) is None and len(keys) == 2 and not _is_setting(keys):
            table[keys[-1]] = text  # so that the misspelt key is reported
    return Settings(values, "--set")


def _is_setting(keys: list[str]) -> bool:
    kind = section_types().get(keys[0])
    return kind is not None and keys[1] in {*kind.model_fields, "window"}


def _split(assignment: str) -> tuple[list[str], str]:
    """Keys may be quoted as in TOML, and so hold dots or an equals sign."""
    for at in (index for index, character in enumerate(assignment) if character == "="):
        name, text = assignment[:at], assignment[at + 1 :].strip()
        if name.count('"') % 2:
            continue
        keys = []
        try:
            nested = tomllib.loads(f"{name} = 0")
            while isinstance(nested, dict):
                ((key, nested),) = nested.items()
                keys.append(key)
        except ValueError:
            keys = [key.strip() for key in name.split(".", 2)]
        if len(keys) >= 2:
            return keys, text
    raise InputError(f"--set {assignment}: expected section.key=VALUE")


def _value(text: str, keys: list[str]) -> Any:
    """A TOML value, or else a bare word. A setting that takes text keeps `24` as text."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    kind = section_types().get(keys[0])
    field = kind.model_fields.get(keys[1]) if kind and len(keys) == 2 else None
    takes_text = field is not None and field.annotation in _TEXT_TYPES
    return text if takes_text and not isinstance(value, str) else value
