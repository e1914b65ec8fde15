"""How the kernels are compiled, and shared among the processor's cores."""

import functools
import hashlib
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import overload, register_jitable

from drawbar.models.quantities import Array

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# A kernel allocates nothing. So it can do without numba's counts of references, which took half of its time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}

_MOST_THREADS = 4
_FEWEST_EACH = 48  # designs; fewer are not worth handing over


def compiled(kernel: Kernel) -> Kernel:
    return _cached(kernel, **_OPTIONS)


def part_of_kernel(function: Kernel) -> Kernel:
    """Compiled where a kernel calls it, and plain Python elsewhere. That compiles in much less time."""
    return register_jitable(**_OPTIONS, forceinline=True)(function)


def called_by_kernel(function: Kernel) -> Kernel:
    """The same, but the compiler decides what to inline. That suits long functions with several callers."""
    return register_jitable(**_OPTIONS)(function)


def by_type(generic: Callable[..., Any]) -> "functools._SingleDispatchCallable[Any]":
    """Make a `functools.singledispatch` function that kernels can call too. Its first argument is a named tuple."""
    function = functools.singledispatch(generic)

    def implementation(*argument_types: Any) -> Any:
        return function.dispatch(argument_types[0].instance_class)

    overload(function, strict=False, jit_options=cast(Any, _OPTIONS))(implementation)
    return function


def compiled_for_sums(kernel: Kernel) -> Kernel:
    """Reordering sums lets the loops use vector instructions. NaN and infinity keep their meaning."""
    return _cached(kernel, **_OPTIONS, fastmath={"reassoc", "contract"})


def _cached(kernel: Kernel, **options: Any) -> Kernel:
    """Keep the machine code for as long as all of the physics stays the same.

    numba watches only the kernel's own file, but it files the code under the kernel's name. So that gets a digest.
    """
    kernel.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(Kernel, njit(kernel, **options, cache=True))
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        return cast(Kernel, njit(kernel, **options))


@functools.cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


@functools.cache
def _helpers(process: int) -> tuple[int, ThreadPoolExecutor]:
    """By process, as a forked one has none of its parent's threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_THREADS), ThreadPoolExecutor(_MOST_THREADS - 1)


def on_all_cores(kernel: Callable[..., None], by_design: Sequence[Array], fewest_each: int = _FEWEST_EACH) -> None:
    """Call the kernel on stretches of the designs, side by side. It writes its results into one of the arrays."""
    size = len(by_design[0])
    threads, helpers = _helpers(os.getpid())
    stretches = max(min(threads, size // fewest_each), 1)
    ends = [size * stretch // stretches for stretch in range(stretches + 1)]
    own, *others = ([array[start:end] for array in by_design] for start, end in itertools.pairwise(ends))
    under_way = [helpers.submit(kernel, *stretch) for stretch in others]
    kernel(*own)
    for future in under_way:
        future.result()
