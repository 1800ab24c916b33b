"""Proving that a region holds exactly one equilibrium, by inflating a root (Rump, 2010).

A narrow box proves nothing. Only Krawczyk's image, strictly inside the region, does.
"""

from nbhom._jit import larger, smaller, strict_kernel

from .interval_arrays import Box, copy_box, get, narrow_to, put
from .intervals import exactly, midpoint
from .krawczyk import krawczyk
from .space import Space

NEWTON_STEPS = 4
NARROWING_STEPS = 6
# The radii that are tried, each a tenth of the last.
WIDEST_RADIUS, RADII = 1e-2, 11


@strict_kernel
def _is_zero(box: Box, k: int) -> bool:
    """Return whether a region holds unknown k at 0, so that it is not in the system."""
    return box[0, k] == 0.0 and box[1, k] == 0.0


@strict_kernel
def polish(space: Space, box: Box, face: int) -> None:
    """Move a box to about the nearest root of its square system, by Newton's method."""
    for _ in range(NEWTON_STEPS):
        if space.is_stopped():
            return
        space.inflate(box, 0.0)
        space.linearise(box, face)
        krawczyk(space.system)
        for k in range(space.unknowns):
            if not _is_zero(box, k):
                put(box, k, exactly(midpoint(get(space.system.image, k))))


@strict_kernel
def _holds_one_root(space: Space, region: Box, face: int) -> bool:
    """Return whether Krawczyk's image lies strictly inside a region."""
    if space.is_stopped():
        return False
    space.linearise(region, face)
    krawczyk(space.system)
    image = space.system.image
    is_inside = True
    for k in range(space.unknowns):
        is_strict = region[0, k] < image[0, k] and image[1, k] < region[1, k]
        is_inside &= is_strict or _is_zero(region, k)
    return is_inside


@strict_kernel
def _holds_after_widening(space: Space, region: Box, face: int) -> bool:
    """Widen a region to twice its last image, as a small price may need, and test it again."""
    for k in range(space.unknowns):
        if not _is_zero(region, k):
            centre = midpoint(get(region, k))
            image = get(space.system.image, k)
            reach = 2.0 * larger(centre - image.lower, image.upper - centre)
            region[0, k] = smaller(region[0, k], centre - reach)
            region[1, k] = larger(region[1, k], centre + reach)
    return _holds_one_root(space, region, face)


@strict_kernel
def include(space: Space, point: Box, face: int, region: Box, root: Box) -> bool:
    """Look for a region around a point that holds exactly one equilibrium, and return if found.

    `root` is then a box around that equilibrium, as narrow as rounding allows.
    """
    radius = WIDEST_RADIUS
    for _ in range(RADII):
        copy_box(point, region, space.size)
        space.inflate(region, radius)
        if _holds_one_root(space, region, face) or _holds_after_widening(space, region, face):
            copy_box(region, root, space.size)
            for _ in range(NARROWING_STEPS):
                if space.is_stopped():
                    return False
                for k in range(space.unknowns):
                    if not (_is_zero(root, k) or narrow_to(root, k, get(space.system.image, k))):
                        return False
                space.linearise(root, face)
                krawczyk(space.system)
            return space.is_equilibrium(root, face)
        radius *= 0.1
    return False
