"""What a proof asks of the space that it searches.

Only ratios of prices count. So a space has a face for each of its coordinates, where that one is
the largest and has a fixed value. By Walras' law one equation is spare. In the square system, the
face's own coordinate therefore stands for a slack in all equations, which is 0 at every root.
"""

from nbhom._jit import STOP, Arena, Record, Vector

from .interval_arrays import Box
from .intervals import Interval
from .krawczyk import Linearisation
from .layout import Provable
from .tastes import Tastes


class Space(Record):
    """A box has `size` intervals. The first are the `unknowns`, and of those the `coordinates`."""

    tastes: Tastes
    system: Linearisation
    coordinates: int
    unknowns: int
    size: int
    has_one_root: bool  # at most, by a theorem
    watch: Vector  # may be empty

    def is_stopped(self) -> bool:
        """Return whether another thread has asked to stop. All that was found is then discarded."""
        return self.watch.size > 0 and self.watch[STOP] != 0.0

    def lay_out(self, arena: Arena, economy: Provable) -> None:
        """Set the sizes, and take the arrays from the arena."""

    def load(self, economy: Provable) -> None:
        """Read the economy's data."""

    def cover(self, box: Box, face: int) -> None:
        """Write a box that holds every equilibrium on a face."""

    def locate(self, prices: Vector, box: Box) -> int:
        """Write the coordinates of these prices, roughly, and return their face."""
        raise NotImplementedError

    def narrow(self, box: Box, face: int) -> bool:
        """Shrink a box without losing an equilibrium, and return whether anything is left."""
        raise NotImplementedError

    def spread(self, box: Box, k: int) -> float:
        """Return how wide a box is in coordinate k, in a measure that is free of units."""
        raise NotImplementedError

    def split(self, box: Box, other: Box) -> None:
        """Shrink two copies of a box to parts that together hold all its equilibria."""

    def split_cases(self, box: Box, other: Box) -> bool:
        """Do the same to a box that is too narrow to cut, and return whether it had two cases."""
        return False

    def linearise(self, box: Box, face: int) -> None:
        """Fill in the square system, whose roots include every equilibrium in a box."""

    def inflate(self, box: Box, radius: float) -> None:
        """Make a box the region of this radius around its centre, where one system holds."""

    def is_equilibrium(self, box: Box, face: int) -> bool:
        """Return whether any root of the square system in this box is an equilibrium."""
        raise NotImplementedError

    def surround(self, box: Box, radius: float) -> None:
        """Widen a box's coordinates by this radius, and lift all its other bounds."""

    def on_face(self, box: Box, k: int, face: int) -> Interval:
        """Return the range of a box's interval k, once its points are moved to another face."""
        raise NotImplementedError

    def enclose_prices(self, box: Box, out: Box) -> None:
        """Write bounds on the prices in a box, in some one money, and then on the levels."""
