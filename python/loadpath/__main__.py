"""The `loadpath` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command has its own ways with Ctrl-C, such as saving a checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line(["loadpath", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
