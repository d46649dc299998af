"""The `arvem` command: arguments, printing and exit codes. No maths."""

from .app import main

__all__ = ["main"]
