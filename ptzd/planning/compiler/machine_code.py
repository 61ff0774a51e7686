"""Loading what numba compiled, and calling it as numba would."""

import ctypes
from collections.abc import Hashable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

_SCALARS: dict[str, Any] = {"bool": ctypes.c_bool, "int64": ctypes.c_int64, "float64": ctypes.c_double}


class MachineCode(NamedTuple):
    """One compiled function as an object file, with what is needed to load and call it."""

    symbol: str
    returns: str
    """numba's name for the type."""
    needs: list[str]
    """The functions that it calls and does not hold, such as `sin`."""
    object_file: bytes


class Loaded:
    """Machine code in this process's memory."""

    def __init__(self, code: MachineCode) -> None:
        llvm = _llvm()
        process = ctypes.CDLL(None)
        if not all(hasattr(process, name) and "svml" not in name for name in code.needs):
            from numba.core.registry import cpu_target

            cpu_target.target_context.refresh()  # lends LLVM numba's own functions
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)  # owns the memory
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        self._engine.finalize_object()
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32)(self._engine.get_function_address(code.symbol))
        self._returns = _SCALARS.get(code.returns)

    def __call__(self, arguments: tuple[Any, ...]) -> Any:
        result, exception = (self._returns or ctypes.c_void_p)(), ctypes.c_void_p()
        status = self._function(ctypes.byref(result), ctypes.byref(exception), *_flattened(arguments))
        if status not in (0, -2):  # the second stands for `return None`
            raise RuntimeError("a compiled loop raised an exception")
        return result.value if self._returns else None


def kind_of(value: Any) -> Hashable:
    """Return what two arguments must share for the same code to serve both."""
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), *map(kind_of, value)
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        return value.dtype, value.ndim
    if isinstance(value, bool | int | float):
        return np.dtype(type(value))
    raise TypeError(
        f"a kernel takes numbers, C-contiguous arrays and tuples, not this {type(value).__name__}"
    )


@cache
def this_machine() -> str:
    """Describe all that decides whether machine code can run here."""
    import llvmlite  # type: ignore[import-untyped]

    llvm = _llvm()
    features = llvm.get_host_cpu_features().flatten()
    return f"{llvmlite.__version__} {llvm.get_process_triple()} {llvm.get_host_cpu_name()} {features}"


def _flattened(values: tuple[Any, ...]) -> Iterator[Any]:
    """Yield the C arguments. An array is two owners (here none), its size, item size, data, shape and strides."""
    for value in values:
        if isinstance(value, tuple):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray):
            words = (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
            yield from map(ctypes.c_ssize_t, words)
        else:
            yield _SCALARS[np.dtype(type(value)).name](value)


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
