"""The sums that arise where a graph uses a value twice."""

from armacheck.support.basics import Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty


@Primitive
def add_vectors(left: Vector, right: Vector, work: Workspace) -> tuple[Vector]:
    total = empty(work, left.size)
    for i in range(left.size):
        total[i] = left[i] + right[i]
    return (total,)


@Primitive
def add_matrices(left: Matrix, right: Matrix, work: Workspace) -> tuple[Matrix]:
    total = empty(work, left.shape)
    for i in range(left.shape[0]):
        for j in range(left.shape[1]):
            total[i, j] = left[i, j] + right[i, j]
    return (total,)
