"""Progress bars for long work."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def progress(
    items: Iterable[T], *, total: int | None = None, description: str, show: bool | None = None
) -> Iterable[T]:
    """`items`, with a bar. With `show` None, only slow work on a terminal has one."""
    from tqdm import tqdm

    if show is None:
        return tqdm(items, description, total, leave=False, disable=None, delay=0.5)
    return tqdm(items, description, total) if show else items
