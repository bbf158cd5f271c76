"""Parts of a time step that are compiled apart from the kernel, and only for a model that has them.

The kernel gets a table of their addresses. So it is the same for every model, and a part that is
not in the table costs no time, neither to compile nor to run.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import uint64

from stdp_assemblies.simulation.lowlevel.jit import inlined
from stdp_assemblies.simulation.lowlevel.tables import Table, pack, unpack

NEVER = 2**62
# A function that is `compiled_apart`, and the named tuple that it reads with `unpack_at`.
Part = tuple[Callable[[], int], Any]


class _Call(NamedTuple):
    function: uint64
    item: uint64  # the address of its row in a table


def calls_to(parts: Iterable[Part]) -> Table:
    rows = [(address(), pack(type(item), [item])) for address, item in parts]
    table = pack(_Call, (_Call(uint64(at), uint64(row.ctypes.data)) for at, row in rows))
    table.items += tuple(rows)
    return table


@intrinsic
def _call(typing_context: Any, function: Any, item: Any, step: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        pointer = builder.inttoptr(arguments[0], ir.FunctionType(word, [word, word]).as_pointer())
        return builder.call(pointer, arguments[1:])

    return types.int64(types.uint64, types.uint64, types.int64), generate


@inlined
def run_parts(calls: Table, step: int) -> int:
    """Each returns the next step in which it has work without any spike. This is the earliest."""
    due = NEVER
    for k in range(len(calls)):
        function, item = unpack(_Call, calls, k)
        due = min(due, _call(function, item, step))
    return due
