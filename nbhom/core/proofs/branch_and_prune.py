"""Finding all equilibria, by branch and prune (Van Hentenryck, McAllester and Kapur, 1997).

Every equilibrium always lies in a box or a region of the ledger. The last box is narrowed. It is
dropped if nothing is left or it lies in a region, and otherwise it is split. Near a root, a region
is proved to hold exactly one. A box that is too narrow to split becomes an undecided region. That
grows whenever another turns up beside it, so that a continuum is soon covered.
"""

from nbhom._jit import Arena, Record, Vector, kernel, larger

from .inclusion import include, polish
from .interval_arrays import Box, copy_box, take_box
from .layout import Ledger, Tally
from .space import Space

# A box is narrowed again before it is split, if that has brought its size to this share.
SHRINKING = 0.8
# Below the first spread a root is looked for, and below the second a box is given up.
NEAR_ROOT, NARROWEST = 1e-3, 1e-10
FIRST_RADIUS, GROWTH = 1e-8, 4.0


class Prover(Record):
    """A space, the ledger of its search, and room for a few boxes."""

    space: Space
    ledger: Ledger
    boxes: int
    regions: int
    box: Box
    other: Box
    region: Box
    root: Box

    def __init__(self, space: Space) -> None:
        self.space = space

    def lay_out(self, arena: Arena) -> None:
        """Take the boxes from the arena, once the space has its sizes."""
        self.box = take_box(arena, self.space.size)
        self.other = take_box(arena, self.space.size)
        self.region = take_box(arena, self.space.size)
        self.root = take_box(arena, self.space.size)


@kernel
def _push(prover: Prover, box: Box, face: int) -> None:
    """Add a box to those that are still to be searched."""
    copy_box(box, prover.ledger.boxes[prover.boxes], prover.space.size)
    prover.ledger.faces[prover.boxes] = face
    prover.boxes += 1


@kernel
def _add_region(prover: Prover, face: int, radius: float) -> None:
    """Add the region and the root in hand to the ledger."""
    ledger = prover.ledger
    copy_box(prover.region, ledger.regions[prover.regions], prover.space.size)
    copy_box(prover.root, ledger.roots[prover.regions], prover.space.size)
    ledger.region_faces[prover.regions] = face
    ledger.radii[prover.regions] = radius
    prover.regions += 1


@kernel
def _lies_in(space: Space, box: Box, region: Box, face: int) -> bool:
    """Return whether a box, moved to a region's face, lies within the region."""
    for k in range(space.size):
        moved = space.on_face(box, k, face)
        if k != face and not (region[0, k] <= moved.lower and moved.upper <= region[1, k]):
            return False
    return True


@kernel
def _is_known(prover: Prover, box: Box) -> bool:
    """Return whether a box lies within some region."""
    ledger = prover.ledger
    for r in range(prover.regions):
        if _lies_in(prover.space, box, ledger.regions[r], ledger.region_faces[r]):
            return True
    return False


@kernel
def _is_new(prover: Prover, root: Box) -> bool:
    """Return whether a root's prices surely differ from those of every root that is settled."""
    ledger = prover.ledger
    for r in range(prover.regions):
        face = ledger.region_faces[r]
        is_apart = ledger.radii[r] > 0.0
        for k in range(prover.space.coordinates):
            ours = prover.space.on_face(root, k, face)
            theirs = prover.space.on_face(ledger.roots[r], k, face)
            is_apart |= ours.upper < theirs.lower or theirs.upper < ours.lower
        if not is_apart:
            return False
    return True


@kernel
def _settle(prover: Prover, face: int) -> None:
    """Add a region for the root near the box in hand, if there is a new one that can be proved."""
    space = prover.space
    point = prover.other
    copy_box(prover.box, point, space.size)
    polish(space, point, face)
    if (
        not _is_known(prover, point)
        and include(space, point, face, prover.region, prover.root)
        and _is_new(prover, prover.root)
    ):
        _add_region(prover, face, 0.0)


@kernel
def _give_up(prover: Prover, face: int) -> None:
    """Put the box in hand into an undecided region: a nearby one that grows, or a new one."""
    space = prover.space
    ledger = prover.ledger
    for r in range(prover.regions):
        if ledger.radii[r] > 0.0 and ledger.region_faces[r] == face:
            copy_box(ledger.regions[r], prover.region, space.size)
            space.surround(prover.region, GROWTH * ledger.radii[r])
            if _lies_in(space, prover.box, prover.region, face):
                copy_box(prover.region, ledger.regions[r], space.size)
                ledger.radii[r] *= GROWTH
                return
    copy_box(prover.box, prover.region, space.size)
    space.surround(prover.region, FIRST_RADIUS)
    _add_region(prover, face, FIRST_RADIUS)


@kernel
def _spreads(space: Space, box: Box) -> tuple[float, float]:
    """Return the greatest of a box's spreads, and their sum."""
    widest = 0.0
    total = 0.0
    for k in range(space.coordinates):
        spread = space.spread(box, k)
        widest = larger(spread, widest)
        total += spread
    return widest, total


@kernel
def _examine(prover: Prover) -> None:
    """Take the last box from the ledger, and put back whatever is left of it."""
    space = prover.space
    box = prover.box
    prover.boxes -= 1
    face = prover.ledger.faces[prover.boxes]
    copy_box(prover.ledger.boxes[prover.boxes], box, space.size)
    before = _spreads(space, box)[1]
    if _is_known(prover, box) or not space.narrow(box, face) or _is_known(prover, box):
        return
    widest, after = _spreads(space, box)
    if widest < NEAR_ROOT:
        _settle(prover, face)
        if _is_known(prover, box):
            return
    if after < SHRINKING * before:
        _push(prover, box, face)
        return
    copy_box(box, prover.other, space.size)
    if not widest < NARROWEST:
        space.split(box, prover.other)
    elif not space.split_cases(box, prover.other):
        _give_up(prover, face)
        return
    _push(prover, box, face)
    _push(prover, prover.other, face)


@kernel
def begin(prover: Prover, known_prices: Vector) -> None:
    """Fill an empty ledger with the faces, and last with a box around any prices that are known."""
    space = prover.space
    for face in range(space.coordinates):
        if space.is_stopped():
            return
        space.cover(prover.box, face)
        _push(prover, prover.box, face)
    if known_prices.size:
        face = space.locate(known_prices, prover.box)
        space.surround(prover.box, 1e-6)
        _push(prover, prover.box, face)


@kernel
def search(prover: Prover, examined: int, limit: int) -> Tally:
    """Examine boxes until none is left, `limit` have been in all, or the ledger is nearly full."""
    ledger = prover.ledger
    while 0 < prover.boxes < ledger.faces.size and prover.regions + 1 < ledger.radii.size:
        if examined >= limit or prover.space.is_stopped():
            break
        _examine(prover)
        examined += 1
        if prover.space.has_one_root and prover.regions == 1 and ledger.radii[0] == 0.0:
            prover.boxes = 0
    return Tally(examined, prover.boxes, prover.regions)
