"""What a proof of all equilibria is about, and how far it has come."""

from typing import NamedTuple

from nbhom._jit import Matrix, OutIndices, OutStack, OutVector, Stack, Vector, replies


class Provable(NamedTuple):
    """An economy of I CES consumers, D goods and J linear activities.

    It `is_linked` if it has no activities, every elasticity is positive, and from any good a chain
    of owners, and of goods that they want, leads to every other good and consumer.
    """

    endowments: Matrix  # (I, D)
    shares: Matrix  # (I, D)
    elasticities: Vector  # (I,)
    activities: Matrix  # (D, J)
    losing_prices: Vector  # (D,): a guess at positive prices at which every activity makes a loss
    is_linked: bool


class Ledger(NamedTuple):
    """The boxes that are still to be searched, and the regions that need no more searching.

    Each lies on a face of the space, where that one of its coordinates is the largest.
    """

    boxes: OutStack
    faces: OutIndices
    regions: OutStack
    region_faces: OutIndices
    radii: OutVector  # how far an undecided region last grew; 0 for one with exactly one root
    roots: OutStack  # a narrow box around the root of each such region


class Tally(NamedTuple):
    """How many boxes have been examined, and how many rows of a ledger are filled."""

    examined: int
    boxes: int
    regions: int


class ProofNeeds(NamedTuple):
    """How many numbers a proof's memory has, how many intervals a box, and how many faces."""

    memory: int
    box_size: int
    faces: int


@replies(ProofNeeds)
class MeasureProof(NamedTuple):
    """Say what a proof needs."""


@replies(Tally)
class SearchBoxes(NamedTuple):
    """Go on from a tally until `limit` boxes have been examined, or the ledger is nearly full."""

    ledger: Ledger
    tally: Tally
    limit: int
    known_prices: Vector  # of an equilibrium that is to be settled first; may be empty
    memory: OutVector
    watch: Vector


@replies(int)
class EnclosePrices(NamedTuple):
    """Write bounds on the prices, and then on the levels, in each of a ledger's boxes."""

    boxes: Stack
    bounds: OutStack
    memory: OutVector
    watch: Vector
