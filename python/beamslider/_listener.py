"""A task's events as warnings, log records and a progress bar."""

import inspect
import logging
import sys
import threading
import warnings
from typing import Any

from ._errors import BeamsliderWarning, InputError

LOG = logging.getLogger("beamslider")


def callers_level() -> int:
    """The `stacklevel` of the first frame outside this package, for whoever calls this."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return level


class Listener:
    """The extension module calls its methods on the thread that began the task."""

    def __init__(self, progress: bool | None, stop: threading.Event | None) -> None:
        if not isinstance(progress, bool | None):
            raise InputError("progress: write True, False or None")
        if stop is not None and not hasattr(stop, "is_set"):
            raise InputError(f"stop: give a threading.Event, not a {type(stop).__name__}")
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.is_shown = is_watched if progress is None else progress
        self.stop = stop
        self.bar: Any = None

    def is_stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    def note(self, text: str) -> None:
        LOG.info(text)

    def warn(self, text: str) -> None:
        warnings.warn(text, BeamsliderWarning, stacklevel=callers_level())

    def show(self, stage: str, share: float) -> None:
        """One bar for the whole task, of which `share` is done."""
        if not self.is_shown:
            return
        from tqdm import tqdm

        if self.bar is None:
            layout = "{percentage:3.0f}%|{bar:30}| about {remaining} left ({desc})"
            self.bar = tqdm(desc=stage, total=1.0, initial=share, bar_format=layout, leave=False, miniters=0)
        self.bar.desc = stage
        self.bar.update(min(share, 1.0) - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
