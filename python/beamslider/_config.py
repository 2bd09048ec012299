"""From a path, a preset or a dict to what the program reads."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from . import _native
from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]
Config: TypeAlias = Path | Mapping[str, object]
DICT_NAME = "config"


def quoted(key: object) -> str:
    return ".".join(json.dumps(part, ensure_ascii=False) for part in str(key).split("."))


def toml(value: object, key: str) -> str:
    """A value on one line of TOML. None removes its key."""
    if hasattr(value, "__array__"):
        import numpy as np

        value = np.asarray(value).tolist()
    if value is None:
        return '"default"'
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{quoted(name)} = {toml(own, f'{key}.{name}')}" for name, own in value.items()) + "}"
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return "[" + ", ".join(toml(own, key) for own in value) + "]"
    raise InputError(f"{key}: write a number, a text, True, False or a list of them, not a {type(value).__name__}")


def flattened(config: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """With `section.key` for keys, so that nested and dotted ones can be mixed."""
    flat: dict[str, object] = {}
    for name, value in config.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and key in ("axis", "random", "vary"):
            value = [value]
        for own, one in (flattened(value, f"{key}.") if isinstance(value, Mapping) else {key: value}).items():
            if own in flat:
                raise InputError(f"{own} is given twice")
            flat[own] = one
    return flat


def source(config: Config) -> tuple[str, str | None]:
    """The config's name, and its text unless it is the file of that name. A file goes before a preset."""
    if isinstance(config, Mapping):
        return DICT_NAME, "".join(f"{quoted(key)} = {toml(value, key)}\n" for key, value in flattened(config).items())
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"a config is a path, the name of a preset or a dict, not a {type(config).__name__}")
    name = os.fspath(config)
    return name, None if os.path.isfile(name) else dict(_native.presets()).get(name)


def overrides(values: Mapping[str, object] | None) -> list[str]:
    return [f"--set={key}={toml(value, key)}" for key, value in flattened(values or {}).items()]
