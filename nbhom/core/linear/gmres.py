"""GMRES (Saad and Schultz, 1986), for any operator that can multiply a vector.

It builds an orthonormal basis of b, A b, A A b and so on, and takes the combination that leaves the
least residual. Givens rotations keep that least-squares problem triangular as it grows.
"""

import numpy as np

from nbhom._jit import Arena, Matrix, Record, Vector, kernel, sqrt, take_matrix, take_vector

from ..numerics.vectors import add_four_multiples, add_multiple, copy, dot, fill, multiply

# The basis has at most so many vectors. The method then starts again, so many times at most.
BASIS, RESTARTS = 150, 3
# A restart is worth while only if the last round left less than this share of the residual.
WORTHWHILE = 1e-2


class Operator(Record):
    """A square matrix that is known by its products."""

    def apply(self, vector: Vector, out: Vector) -> None:
        """Write the matrix times `vector` to `out`."""
        raise NotImplementedError


class Krylov(Record):
    """The basis and the triangular least-squares problem of one run of GMRES."""

    basis: Matrix
    triangle: Matrix  # by columns
    cosines: Vector
    sines: Vector
    target: Vector
    side: Vector

    def lay_out(self, arena: Arena, size: int) -> None:
        """Take room for vectors of up to this size from the arena."""
        most = min(BASIS, size)
        self.basis = take_matrix(arena, most + 1, size)
        self.triangle = take_matrix(arena, most, most + 1)
        self.cosines = take_vector(arena, most)
        self.sines = take_vector(arena, most)
        self.target = take_vector(arena, most + 1)
        self.side = take_vector(arena, size)

    def _orthogonalise(self, k: int, size: int) -> None:
        """Make vector k + 1 of the basis orthonormal to the others, four of those at a time."""
        basis, column = self.basis, self.triangle[k]
        new = basis[k + 1][:size]
        for group in range((k + 1) // 4):
            rows = basis[4 * group :]
            a = b = c = d = 0.0
            for i in range(size):
                a += new[i] * rows[0, i]
                b += new[i] * rows[1, i]
                c += new[i] * rows[2, i]
                d += new[i] * rows[3, i]
            add_four_multiples(new, (-a, -b, -c, -d), rows, 0, size)
            own = column[4 * group :]
            own[0], own[1], own[2], own[3] = a, b, c, d
        for j in range((k + 1) // 4 * 4, k + 1):
            column[j] = dot(new, basis[j])
            add_multiple(new, -column[j], basis[j][:size])
        column[k + 1] = length = sqrt(dot(new, new))
        multiply(new, 1.0 / length if length > 0.0 else 0.0)

    def extend(self, k: int, size: int) -> float:
        """Take in vector k + 1, the product with vector k. Return the residual that is left."""
        column, target = self.triangle[k], self.target
        self._orthogonalise(k, size)
        for j in range(k):
            upper, lower = column[j], column[j + 1]
            column[j] = self.cosines[j] * upper + self.sines[j] * lower
            column[j + 1] = self.cosines[j] * lower - self.sines[j] * upper
        length = sqrt(column[k] ** 2 + column[k + 1] ** 2)
        self.cosines[k], self.sines[k] = column[k] / length, column[k + 1] / length
        column[k] = length
        target[k + 1] = -self.sines[k] * target[k]
        target[k] *= self.cosines[k]
        return abs(target[k + 1])

    def add_solution(self, count: int, x: Vector) -> None:
        """Add to x the best combination of so many vectors of the basis."""
        for done in range(count):
            k = count - 1 - done
            weight = self.target[k] / self.triangle[k, k]
            add_multiple(self.target, -weight, self.triangle[k][:k])
            add_multiple(x, weight, self.basis[k][: x.size])


@kernel
def gmres(krylov: Krylov, operator: Operator, x: Vector, accuracy: float) -> float:
    """Overwrite a right-hand side with its solution, and return the share of it that is left over.

    It stops at `accuracy`, or when it makes too little progress. The last residual is worked out
    anew, since that of the rotations can be far too small where the matrix is all but singular.
    """
    size, basis = x.size, krylov.basis
    side, residual = krylov.side[:size], basis[0][:size]
    copy(x, side)
    copy(x, residual)
    first = left = sqrt(dot(side, side))
    if not 0.0 < first < np.inf:
        return 0.0 if first == 0.0 else np.inf
    fill(x, 0.0)
    for _ in range(RESTARTS):
        krylov.target[0] = before = left
        multiply(residual, 1.0 / left)
        count = 0
        while count < krylov.cosines.size and left > 0.9 * accuracy * first:
            operator.apply(basis[count][:size], basis[count + 1][:size])
            left = krylov.extend(count, size)
            count += 1
        krylov.add_solution(count, x)
        operator.apply(x, residual)
        for i in range(size):
            residual[i] = side[i] - residual[i]
        left = sqrt(dot(residual, residual))
        if not accuracy * first < left < WORTHWHILE * before:
            break
    return left / first
