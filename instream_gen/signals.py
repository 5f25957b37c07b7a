"""Letting Ctrl-C and SIGTERM stop compiled work in the main thread cleanly."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_PUT_OFF_S = 0.005


@contextmanager
def stoppable() -> Iterator[None]:
    """What a signal's handler raises leaves the block, even if a library swallows it or makes another error of it."""
    if threading.current_thread() is not threading.main_thread():  # the only one that handles signals
        yield
        return
    found = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers: dict[int, Any] = {number: handler for number, handler in found.items() if callable(handler)}
    stops: list[BaseException] = []

    def handle(number: int, frame: FrameType | None) -> None:
        # Numba passes a random generator to compiled code through ctypes.cast, and crashes if that raises.
        if frame and frame.f_globals.get("__name__") == "ctypes":
            threading.Timer(_PUT_OFF_S, _thread.interrupt_main, [number]).start()
            return
        try:
            handlers[number](number, frame)
        except BaseException as stop:
            stops.append(stop)
            raise

    try:
        for number in handlers:
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if stops:
            raise stops[0]
