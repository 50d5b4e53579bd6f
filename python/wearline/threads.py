"""The size of the library's thread pool."""

import os

from . import checks
from ._core import runtime

MAX_THREADS = 1024

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=runtime.forget_pool)


def set_threads(n: int) -> None:
    """Let each call use up to `n` threads. The default is the number of cores available."""
    runtime.set_threads(checks.whole_number(n, "n", least=1, most=MAX_THREADS))
