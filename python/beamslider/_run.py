"""One command of the program, with its events as warnings, log records and a progress bar."""

import inspect
import logging
import os
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from . import _native
from ._config import DICT_NAME
from ._errors import BeamsliderWarning, Error, InputError

LOG = logging.getLogger("beamslider")


def without_lines(message: str) -> str:
    """The lines of a dict's text mean nothing to whoever wrote the dict."""
    return re.sub(rf"(?<![\w./\\-]){DICT_NAME}(, line \d+)?: ", "", message)


def callers_level() -> int:
    """The `stacklevel` of the first frame outside this package, for whoever calls this."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


class Listener:
    def __init__(self, progress: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.is_shown = is_watched if progress is None else progress
        self.bar: Any = None

    def __call__(self, kind: str, text: str, share: float) -> None:
        if kind == "warning":
            warnings.warn(without_lines(text), BeamsliderWarning, stacklevel=callers_level())
        elif kind == "note":
            LOG.info(text)
        elif self.is_shown:
            self.show(text, share)

    def show(self, stage: str, share: float) -> None:
        from tqdm import tqdm

        if self.bar is None or self.bar.desc != stage:
            self.close()
            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self.bar = tqdm(desc=stage, total=1.0, initial=share, bar_format=layout, leave=False, miniters=0)
        self.bar.update(min(share, 1.0) - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def flag(name: str, value: object) -> list[str]:
    name = "--" + name.replace("_", "-")
    if value is None or value is False:
        return []
    if value is True:
        return [name]
    if isinstance(value, list | tuple):
        value = ("/" if name == "--shard" else ",").join(map(str, value))
    return [f"{name}={os.fspath(value) if isinstance(value, os.PathLike) else value}"]


def run(
    command: str,
    operands: Sequence[str],
    flags: Mapping[str, object],
    settings: Sequence[str] = (),
    config: str | None = None,
    is_scratch: bool = False,
) -> str:
    """Returns what the program would print. `progress` among the flags is this package's own."""
    progress = flags.get("progress")
    if not isinstance(progress, bool | None):
        raise InputError("progress: write True, False or None")
    listener = Listener(progress)
    words = [word for name, value in flags.items() if name != "progress" for word in flag(name, value)]
    try:
        return _native.run([command, *words, *settings, "--", *operands], config, is_scratch, listener)
    except Error as error:
        raise type(error)(without_lines(str(error))) from None
    finally:
        listener.close()
