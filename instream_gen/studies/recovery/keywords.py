"""A study's free tables as keyword arguments, checked before any work is done."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from instream_gen.errors import InputError, nearest


def check_keywords(function: Callable[..., Any], given: Mapping[str, Any], place: str, taken: Collection[str]) -> None:
    """`taken` are the keywords that the study itself supplies."""
    known = [name for name in inspect.signature(function).parameters if name not in taken]
    for name in given:
        if name not in known:
            raise InputError(
                f'{place}: unknown key "{name}". Did you mean "{nearest(name, known)}"? Choose from {", ".join(known)}.'
            )
