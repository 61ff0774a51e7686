"""From Python to machine code, by numba. Importing this module is slow."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
from llvmlite import binding  # type: ignore[import-untyped]
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload, register_jitable

from ptzd.planning.compiler.bits import lowest_bit
from ptzd.planning.compiler.machine_code import MachineCode

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""No exception for a division, no allocation or reference counting, and no way in from Python."""


def translate(
    function: Callable[..., Any],
    helpers: Sequence[Callable[..., Any]],
    arguments: tuple[Any, ...],
    *,
    inline: bool,
) -> MachineCode:
    """Compile the function for arguments like these."""
    for helper in helpers:
        _register(helper, inline)
    signature = tuple(map(numba.typeof, arguments))
    result = numba.njit(signature, **_OPTIONS)(function).overloads[signature]
    _, _, (object_file, _) = result.library.serialize_using_object_code()
    module = binding.parse_assembly(result.library.get_llvm_str())
    needs = [
        value.name
        for value in (*module.functions, *module.global_variables)
        if value.is_declaration and not value.name.startswith("llvm.")
    ]
    return MachineCode(result.fndesc.mangled_name, str(result.signature.return_type), needs, object_file)


@cache
def _register(helper: Callable[..., Any], inline: bool) -> None:
    register_jitable(forceinline=inline, **_OPTIONS)(helper)


def _lowest_bit(word: Any) -> Callable[[Any], Any]:
    return lambda word: trailing_zeros(word)


overload(lowest_bit, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(_lowest_bit)
