"""The last moves of x with the changes of f that they caused: all that is known of a Jacobian.

A least-squares fit finds the mix of those secants that best cancels a vector. It uses the normal
equations, whose matrix gains one row for each secant, so a fit takes a few passes over the history.
"""

from nbhom._jit import (
    BLOCK_SIZE,
    Arena,
    Matrix,
    Record,
    Vector,
    kernel,
    load,
    spread,
    sqrt,
    sum_of,
    take_matrix,
    take_vector,
)

from ..numerics.vectors import add_multiple, dot

# So many secants are kept. A very large problem keeps fewer, in about so many numbers.
MOST, FEWEST, NUMBERS = 64, 10, 20_000_000
# A secant is left out if all but this share of its square is in the span of newer ones.
DEPENDENT = 1e-12


@kernel
def _long_dot(first: Vector, second: Vector) -> float:
    """Return an inner product in two sums of blocks, so that no addition waits for the last."""
    pairs = first.size // (2 * BLOCK_SIZE)
    even, odd = spread(0.0), spread(0.0)
    for b in range(pairs):
        even += load(first, 2 * b) * load(second, 2 * b)
        odd += load(first, 2 * b + 1) * load(second, 2 * b + 1)
    done = 2 * BLOCK_SIZE * pairs
    return float(sum_of(even + odd) + dot(first[done:], second[done:]))


class Secants(Record):
    """A ring of secants, which are counted by age from the newest.

    Entry i of a secant, as it is fitted, is `by_change[i]` times the change of f[i] plus
    `by_move[i]` times the move of x[i]. The second serves an unknown that is held on a bound.
    """

    moves: Matrix
    changes: Matrix
    by_change: Vector
    by_move: Vector
    has_held: bool  # some entry of `by_move` is not 0
    count: int
    newest: int
    unseen: int  # how many of the newest have no inner products yet
    products: Matrix  # by place in the ring
    cholesky: Matrix  # by age; its diagonal has the inverse pivots, or 0 for a secant left out
    mix: Vector
    fitted: Vector
    weighted: Vector

    def lay_out(self, arena: Arena, size: int) -> None:
        """Take room for the secants of `size` unknowns from the arena."""
        most = min(min(MOST, size + FEWEST), max(FEWEST, NUMBERS // max(size, 1)))
        self.moves = take_matrix(arena, most, size)
        self.changes = take_matrix(arena, most, size)
        self.products = take_matrix(arena, most, most)
        self.cholesky = take_matrix(arena, most, most)
        self.mix = take_vector(arena, most)
        self.by_change = take_vector(arena, size)
        self.by_move = take_vector(arena, size)
        self.fitted = take_vector(arena, size)
        self.weighted = take_vector(arena, size)

    def _place(self, age: int) -> int:
        """Return where in the ring the secant of this age is."""
        return (self.newest - age + self.mix.size) % self.mix.size

    def forget(self, count: int) -> None:
        """Drop so many of the newest secants, or all if there are fewer."""
        dropped = min(count, self.count)
        self.newest = self._place(dropped)
        self.count -= dropped
        self.unseen = self.count

    def add(self, x: Vector, values: Vector, new_x: Vector, new_values: Vector) -> None:
        """Keep the secant between two points, in the place of the oldest if the ring is full."""
        self.newest = place = (self.newest + 1) % self.mix.size
        self.count = min(self.count + 1, self.mix.size)
        self.unseen = min(self.unseen + 1, self.count)
        move, change = self.moves[place], self.changes[place]
        for i in range(x.size):
            move[i] = new_x[i] - x[i]
            change[i] = new_values[i] - values[i]

    def weigh(self, i: int, by_change: float, by_move: float) -> None:
        """Set how entry i counts in a fit."""
        if by_change != self.by_change[i] or by_move != self.by_move[i]:
            self.by_change[i], self.by_move[i] = by_change, by_move
            self.has_held |= by_move != 0.0
            self.unseen = self.count

    def _project(self, vector: Vector) -> None:
        """Put the inner product of each secant with a vector in `mix`."""
        weighted = self.weighted
        for i in range(vector.size):
            weighted[i] = self.by_change[i] * vector[i]
        for age in range(self.count):
            self.mix[age] = _long_dot(weighted, self.changes[self._place(age)])
        if self.has_held:
            for i in range(vector.size):
                weighted[i] = self.by_move[i] * vector[i]
            for age in range(self.count):
                self.mix[age] += _long_dot(weighted, self.moves[self._place(age)])

    def _update_products(self) -> None:
        """Work out the inner products of the secants that are new, or newly weighted."""
        for age in range(self.unseen):
            place = self._place(age)
            move, change = self.moves[place], self.changes[place]
            for i in range(move.size):
                self.fitted[i] = self.by_change[i] * change[i] + self.by_move[i] * move[i]
            self._project(self.fitted)
            for other in range(self.count):
                self.products[place, self._place(other)] = self.mix[other]
                self.products[self._place(other), place] = self.mix[other]
        self.unseen = 0

    def _factor(self) -> None:
        """Factor the inner products from the newest on, so that it is the old that are left out."""
        lower = self.cholesky
        for age in range(self.count):
            row, products = lower[age], self.products[self._place(age)]
            for k in range(age):
                row[k] = (products[self._place(k)] - dot(row[:k], lower[k])) * lower[k, k]
            square = products[self._place(age)]
            rest = square - dot(row[:age], row)
            row[age] = 1.0 / sqrt(rest) if rest > DEPENDENT * square else 0.0

    def subtract_fit(self, target: Vector, x: Vector, values: Vector) -> None:
        """Fit a mix of the secants to `target`, and subtract that mix from x and from `values`."""
        lower, mix = self.cholesky, self.mix
        self._update_products()
        self._factor()
        self._project(target)
        for age in range(self.count):
            mix[age] = (mix[age] - dot(mix[:age], lower[age])) * lower[age, age]
        for done in range(self.count):
            age = self.count - 1 - done
            mix[age] *= lower[age, age]
            add_multiple(mix, -mix[age], lower[age][:age])
            if mix[age] != 0.0:
                add_multiple(x, -mix[age], self.moves[self._place(age)])
                add_multiple(values, -mix[age], self.changes[self._place(age)])
