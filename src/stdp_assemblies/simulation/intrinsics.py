"""Machine operations that numba has no words for. LLVM lowers each to any CPU."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Arrays over neurons are padded to a multiple of this, so that no loop has a scalar tail.
LANES = 64
CACHE_LINE = 64


def _bit_cast(source: Any, target: Any) -> Any:
    def typer(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return intrinsic(typer)


bits_of = _bit_cast(types.float32, types.int32)
float_from_bits = _bit_cast(types.int32, types.float32)


@intrinsic
def use_widest_vectors(typing_context: Any) -> Any:
    """Lift the 256-bit cap that LLVM puts on some CPUs, for the calling function."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own add() refuses attributes that it does not know.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def lanes_at_least(typing_context: Any, values: Any, first: Any, threshold: Any) -> Any:
    """A 64-bit mask whose bit k says that values[first + k] >= threshold."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.FloatType(), LANES)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        single = builder.insert_element(vector(ir.Undefined), arguments[2], cgutils.int32_t(0))
        repeated = builder.shuffle_vector(
            single, single, ir.VectorType(cgutils.int32_t, LANES)(None)
        )
        above = builder.fcmp_ordered(">=", builder.load(address, align=4), repeated)
        return builder.bitcast(above, ir.IntType(LANES))

    return types.uint64(values, types.int64, types.float32), generate


@intrinsic
def prefetch(typing_context: Any, values: Any, index: Any) -> Any:
    """Start to move values[index] into the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        number = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.none(values, types.uint64), generate
