"""Passes the native module's events on: warnings to `warnings`, and the rest to a progress bar."""

import json
import sys
import time
from types import TracebackType

from ._errors import warn

_WIDTH = 24


class Listener:
    """By default the bar shows in a terminal or a notebook, once a call has taken half a second."""

    def __init__(self, progress: bool | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._shows = is_watched if progress is None else progress
        self._due = time.monotonic() + (0.5 if progress is None else 0.0)
        self._drawn = 0

    def __enter__(self) -> "Listener":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._clear()

    def __call__(self, text: str) -> None:
        event = json.loads(text)
        if "warning" in event:
            self._clear()
            warn([event["warning"]])
        elif self._shows and time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.1
            if step := event.get("step"):
                measure = "maximised" if step["maximised"] else "volume" if step["utilisation"] else "compliance"
                self._draw(event["done"], f"step {step['step']}, {measure} {step[measure]:.5g}")
            else:
                self._draw(event["solved"] / event["total"], f"evaluating {event['solved']} of {event['total']}")

    def _draw(self, done: float, text: str) -> None:
        line = f"[{'=' * round(_WIDTH * done):{_WIDTH}}] {done:4.0%} {text}"
        print("\r" + line.ljust(self._drawn), end="", file=sys.stderr, flush=True)
        self._drawn = len(line)

    def _clear(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
        self._drawn = 0
