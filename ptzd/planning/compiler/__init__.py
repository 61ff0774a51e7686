"""Compiling the inner loops, which takes half a minute once, and may be refused when time is short."""

from ptzd.planning.compiler.kernel import NOTE, Kernel, NotCompiled, was_refused, without_compiling

__all__ = ["NOTE", "Kernel", "NotCompiled", "was_refused", "without_compiling"]
