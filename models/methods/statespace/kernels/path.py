"""The factors' VAR over the whole sample: its part of the precision, and its moments."""

from typing import NamedTuple

from factorcast.models.methods.statespace.kernels.envelope import entry
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula


class Windows(NamedTuple):
    """Row t has (f_t, ..., f_t-p): where each is in the latent vector, and 1 / its volatility.

    The rows begin with the month that completes the VAR's start, which is one month narrower.
    """

    position: Ints
    scale: Floats


@formula
def add_precision(
    windows: Windows, start: Floats, step: Floats, offset: Ints, precision: Floats
) -> None:
    """Add the quadratic form `start` of the first window, and `step` of each later one."""
    position, scale = windows
    for t in range(len(position)):
        form = step if t else start
        for a in range(len(form)):
            for b in range(a + 1):
                term = form[a, b] * scale[t, a] * scale[t, b]
                precision[entry(offset, position[t, a], position[t, b])] += term


@formula
def add_moments(position: Ints, second: Floats, offset: Ints, start: Floats, steps: Floats) -> None:
    """Add the expected outer product of the first window to `start`, and the others to `steps`."""
    for t in range(len(position)):
        total = steps if t else start
        for a in range(len(total)):
            for b in range(a + 1):
                total[a, b] += second[entry(offset, position[t, a], position[t, b])]
    for total in start, steps:
        for a in range(len(total)):
            for b in range(a):
                total[b, a] = total[a, b]
