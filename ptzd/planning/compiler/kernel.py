"""Functions that run as machine code.

numba only writes the code. It is loaded and called without numba, whose import and cache took 0.45 s of every plan.
So a kernel cannot allocate: its caller passes in the arrays that it works in.
"""

import hashlib
import inspect
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from ptzd.planning.compiler import shelf
from ptzd.planning.compiler.machine_code import Loaded, MachineCode, kind_of, this_machine

F = TypeVar("F", bound=Callable[..., Any])
NOTE = "the planner is not compiled yet, so this plan had no search and may be well short of the best"

_refusing = False
_refused = threading.Event()
_lock = threading.Lock()


class NotCompiled(Exception):
    """The code has not been compiled before, and compiling is refused."""


@contextmanager
def without_compiling() -> Iterator[None]:
    """Refuse to compile, in all threads. What was compiled before is still loaded."""
    global _refusing
    before, _refusing = _refusing, True
    try:
        yield
    finally:
        _refusing = before


def was_refused() -> bool:
    """Return whether any kernel in this process has needed compiling while that was refused."""
    return _refused.is_set()


class Kernel(Generic[F]):
    """A function of numbers, C-contiguous arrays and named tuples of those, which returns a number or nothing."""

    def __init__(
        self, function: F, helpers: Sequence[Callable[..., Any]] = (), *, inline: bool = False
    ) -> None:
        """Wrap a function, which is compiled or loaded at its first call.

        `helpers` are all that it calls. They must be in its folder, where any change compiles it again.
        """
        self.plain = function
        """As plain Python, since loading machine code costs more than a small job does."""
        self._helpers = helpers
        self._inline = inline
        self._loaded: dict[Hashable, Loaded] = {}

    @property
    def compiled(self) -> F:
        """The function as machine code, which other threads can run beside. Calling it may raise NotCompiled."""
        return cast(F, self._call)

    def _call(self, *arguments: Any) -> Any:
        kind = kind_of(arguments)
        if kind not in self._loaded:
            with _lock:
                if kind not in self._loaded:
                    self._loaded[kind] = Loaded(self._code_for(arguments))
        return self._loaded[kind](arguments)

    def _code_for(self, arguments: tuple[Any, ...]) -> MachineCode:
        folders = (Path(inspect.getfile(self.plain)).parent, Path(__file__).parent)
        digest = hashlib.sha256(f"{this_machine()} {kind_of(arguments)} {self._inline}".encode())
        for path in sorted(path for folder in folders for path in folder.glob("*.py")):
            digest.update(path.read_bytes())
        name = f"{self.plain.__name__.strip('_')}-{digest.hexdigest()[:24]}"
        if code := shelf.read(name):
            return code
        if _refusing:
            _refused.set()
            raise NotCompiled
        from ptzd.planning.compiler.translation import translate

        code = translate(self.plain, self._helpers, arguments, inline=self._inline)
        shelf.write(name, code)
        return code
