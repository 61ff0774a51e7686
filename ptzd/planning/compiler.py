"""Compiling the inner loops with numba, which takes half a minute once, and may be refused when time is short."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Generic, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
NOTE = "the planner is not compiled yet, so this plan had no search and may be well short of the best"

_refusing = False
_refused = threading.Event()
_lock = threading.RLock()


class NotCompiled(Exception):
    """The code is not in numba's cache, and compiling is refused."""


@contextmanager
def without_compiling() -> Iterator[None]:
    """What was compiled before is still loaded. It holds for all threads."""
    global _refusing
    before, _refusing = _refusing, True
    try:
        yield
    finally:
        _refusing = before


def was_refused() -> bool:
    return _refused.is_set()


def jit(function: F, **options: Any) -> F:
    """Calling the result may raise NotCompiled."""
    import numba

    _install_refusal()
    options |= {"nogil": True, "error_model": "numpy"}
    dispatcher = numba.njit(function, **options)
    with suppress(RuntimeError):  # nowhere to keep the cache
        dispatcher._cache = _cache_class()(function)
    return cast(F, dispatcher)


class Kernel(Generic[F]):
    """A function that also runs as plain Python, as loading numba costs more than a small job does."""

    def __init__(self, function: F, helpers: Sequence[Callable[..., Any]] = ()) -> None:
        """The helpers must be in its own file, or the cache would miss changes to them."""
        self.plain = function
        self._helpers = helpers
        self._compiled: F | None = None

    @property
    def compiled(self) -> F:
        with _lock:
            if self._compiled is None:
                from numba.extending import register_jitable

                for helper in self._helpers:
                    register_jitable(error_model="numpy")(helper)
                self._compiled = jit(self.plain)
        return self._compiled


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class Cache(FunctionCache):  # type: ignore[misc]
        """numba's own first imports all that it can compile, scipy included, which takes longer than a small plan."""

        def load_overload(self, signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with suppress(OSError):
                return self._load_overload(signature, context)

    return Cache


@cache
def _install_refusal() -> None:
    from numba.core import event

    class Refusal(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if _refusing:
                _refused.set()
                raise NotCompiled

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Refusal())
