"""The arguments that say how a task runs, in the types that the extension module takes."""

import os
import sys
import threading
from collections.abc import Sequence
from types import TracebackType
from typing import TypeAlias

from ._config import Path, path_of
from ._errors import InputError
from ._listener import Listener

Devices: TypeAlias = str | int | Sequence[str | int] | None
Folders: TypeAlias = Path | Sequence[Path] | None


class RuntimeFolder:
    """Without `XDG_RUNTIME_DIR`, as on cluster nodes, Mesa prints two `error:` lines that mean nothing.

    So the variable is set while any task runs, and removed again after the last.
    """

    VARIABLE = "XDG_RUNTIME_DIR"

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.tasks = 0
        self.has_set_it = False

    def __enter__(self) -> None:
        with self.lock:
            self.tasks += 1
            if sys.platform == "linux" and self.VARIABLE not in os.environ:
                os.environ[self.VARIABLE], self.has_set_it = "/nonexistent", True

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.tasks -= 1
            if self.tasks == 0 and self.has_set_it:
                os.environ.pop(self.VARIABLE, None)
                self.has_set_it = False


RUNTIME_FOLDER = RuntimeFolder()


def launcher() -> list[str]:
    """How the program is started, to compile a shader where a crash of the driver does no harm.

    Where Python is frozen or embedded in another program, its executable is no interpreter.
    """
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        return []
    # The package is taken from where this process has it, and not from the current folder.
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    start = f"import sys; sys.path.insert(0, {home!r}); from beamslider.__main__ import main; sys.exit(main())"
    return [sys.executable, "-I", "-c", start]


def whole(name: str, value: object) -> int:
    """A count of at most nine digits, which fits the extension module's integers on any platform."""
    text = str(value).strip()
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"{name}: write a whole number from 0 to 999999999, not {value!r}")
    return int(text)


def seconds(name: str, value: object) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = -1
    # Rust's `Duration` holds up to 1.8e19 s.
    if not 0 <= number < 1e18:
        raise InputError(f"{name}: write a number of seconds, 0 or more, not {value!r}")
    return number


def parts(value: object, separator: str) -> list[str]:
    """The items of a list, or of a text with `separator` between them."""
    items = value if isinstance(value, list | tuple) else [value]
    return [part for item in items for part in str(item).split(separator)]


def shard_of(value: object) -> tuple[int, int]:
    numbers = [whole("shard", part) for part in parts(value, "/")]
    if len(numbers) != 2:
        raise InputError(f"shard: write (i, n) for part i of n, not {value!r}")
    return numbers[0], numbers[1]


class Settings:
    """A task runs within its `with` block."""

    def __init__(
        self,
        *,
        backend: str = "auto",
        threads: int | None = None,
        device: Devices = None,
        simd: str | None = None,
        shard: tuple[int, int] | None = None,
        output: Path | None = None,
        force: bool = False,
        checkpoint_every: float | None = None,
        csv: bool = False,
        animate: bool = False,
        pictures: bool = True,
        pdf: bool = False,
        reuse: Folders = None,
        progress: bool | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.backend = str(backend)
        self.threads = None if threads is None else whole("threads", threads)
        self.devices = [] if device is None else parts(device, ",")
        self.simd = None if simd is None else str(simd)
        self.shard = None if shard is None else shard_of(shard)
        self.output = None if output is None else path_of("output", output)
        self.checkpoint_every = None if checkpoint_every is None else seconds("checkpoint_every", checkpoint_every)
        self.force, self.csv, self.animate, self.pictures = bool(force), bool(csv), bool(animate), bool(pictures)
        self.pdf = bool(pdf)
        folders = reuse if isinstance(reuse, list | tuple) else [] if reuse is None else [reuse]
        self.reuse = [path_of("reuse", folder) for folder in folders]
        self.launcher = launcher()
        self.listener = Listener(progress, stop)

    def __enter__(self) -> "Settings":
        RUNTIME_FOLDER.__enter__()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        RUNTIME_FOLDER.__exit__()
        self.listener.close()
