"""The `beamslider` command."""

import signal
import sys

from . import _native
from ._settings import RUNTIME_FOLDER, launcher


def main() -> int:
    # The program watches for Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with RUNTIME_FOLDER:
        return _native.program(["beamslider", *sys.argv[1:]], launcher())


if __name__ == "__main__":
    sys.exit(main())
