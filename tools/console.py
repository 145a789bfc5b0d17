"""Let a command print to a stream that lacks some characters, as a pipe on Windows."""

import io
import sys


def escape_unprintable() -> None:
    """Make standard output escape what it cannot encode, as standard error does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
