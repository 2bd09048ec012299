"""The `beamslider` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The program watches for Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.program(["beamslider", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
