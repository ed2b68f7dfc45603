"""Products of square tiles of a flat array, in the processor's vector instructions.

Only kernels can call them. numba vectorises long loops alone, so these are written as LLVM
vectors, which LLVM fits to any processor. Each takes `(out, o, a, i, b, j)`: three arrays, and
where the tile begins in each. Tiles are stored by rows, and `out` may be `b`.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from factorcast.models.numerics.arrays import Floats

SIDE = 8
AREA = SIDE * SIDE

Product = Callable[[Floats, int, Floats, int, Floats, int], None]


def aligned_zeros(size: int) -> Floats:
    """Zeros that begin a line of the cache, so that no row of a tile straddles two."""
    room = np.zeros(size + SIDE)
    start = SIDE - room.ctypes.data // 8 % SIDE
    return room[start : start + size]


def _product(combine: str | None, transposed: bool, depth: int = SIDE) -> Product:
    """out = combine(out, A B), or A B alone. B has `depth` rows, and so has a `transposed` A."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row, flags = ir.VectorType(ir.DoubleType(), SIDE), ("contract",)
        zero, first = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), SIDE)(None)

        def address(which: int, step: int, kind: Any = row) -> Any:
            array = context.make_array(signature.args[which])(context, builder, arguments[which])
            start = builder.gep(array.data, [arguments[which + 1]])
            return builder.bitcast(builder.gep(start, [ir.IntType(64)(step)]), kind.as_pointer())

        rows = [builder.load(address(4, SIDE * k), align=8) for k in range(depth)]
        for i in range(SIDE):
            out = address(0, SIDE * i)
            total = builder.load(out, align=8) if combine else row(None)
            for k in range(depth):
                step = SIDE * k + i if transposed else SIDE * i + k
                one = builder.load(address(2, step, row.element))
                each = builder.insert_element(row(None), one, zero)
                term = builder.fmul(builder.shuffle_vector(each, each, first), rows[k], flags=flags)
                total = getattr(builder, combine or "fadd")(total, term, flags=flags)
            builder.store(total, out, align=8)

    def typed(context: Any, out: Any, o: Any, a: Any, i: Any, b: Any, j: Any) -> Any:
        return types.void(*[types.float64[::1], types.int64] * 3), generate

    return cast(Product, intrinsic(typed))


set_ab = _product(None, transposed=False)
set_atb = _product(None, transposed=True)
subtract_ab = _product("fsub", transposed=False)
subtract_atb = _product("fsub", transposed=True)
add_outer = _product("fadd", transposed=True, depth=1)
