"""Vector arithmetic for the other kernels.

The notation, and the conventions of compiled code, are explained in this folder's `__init__.py`.

Each loop runs over the length of its first argument. The other vector may be longer, and its extra entries are ignored.
"""

from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, inner_loop


@inner_loop
def dot(left: Vector, right: Vector) -> float:
    """Return the inner product of `left` with the leading entries of `right`."""
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@inner_loop
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    """Add `factor` times the leading entries of `source` to `target`, in place."""
    for i in range(target.size):
        target[i] += factor * source[i]


@inner_loop
def assign(target: Vector, source: Vector) -> None:
    """Copy the leading entries of `source` into `target`."""
    for i in range(target.size):
        target[i] = source[i]


@inner_loop
def fill(target: Vector, value: float) -> None:
    """Set every entry of `target` to `value`."""
    for i in range(target.size):
        target[i] = value


@Primitive
def add_vectors(left: Vector, right: Vector, work: Workspace) -> tuple[Vector]:
    """Return the sum of two vectors. A graph that uses a vector twice needs this to add up its two gradients."""
    total = empty(work, left.size)
    for i in range(left.size):
        total[i] = left[i] + right[i]
    return (total,)


@Primitive
def add_matrices(left: Matrix, right: Matrix, work: Workspace) -> tuple[Matrix]:
    """Return the sum of two matrices. A graph that uses a matrix twice needs this to add up its two gradients."""
    total = empty(work, left.shape)
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            total[i, j] = left[i, j] + right[i, j]
    return (total,)
