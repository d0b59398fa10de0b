"""Vector arithmetic over the length of the first argument."""

from armacheck.support.basics import Vector
from armacheck.support.native import inner_loop


@inner_loop
def dot(left: Vector, right: Vector) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@inner_loop
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@inner_loop
def assign(target: Vector, source: Vector) -> None:
    for i in range(target.size):
        target[i] = source[i]


@inner_loop
def fill(target: Vector, value: float) -> None:
    for i in range(target.size):
        target[i] = value
