"""The operations of a proof. Each works in memory that is all zeros, and keeps nothing in it."""

from typing import Any

from ..layouts.proofs import Provable, Tally
from ..methods.branch_and_prune import Prover, begin, search
from ..numerics.interval_arrays import copy_box
from ..problems.enclosures.exchange import Exchange
from ..problems.enclosures.production import Production
from ..problems.enclosures.space import Space
from ..runtime.annotations import Vector
from ..runtime.arena import Arena, size_with_alignment, use_aligned
from ..runtime.kernels import kernel
from .messages import EnclosePrices, MeasureProof, ProofNeeds, SearchBoxes


@kernel
def _lay_out(prover: Prover, economy: Provable, memory: Vector) -> int:
    """Cut a prover's arrays from the memory, and return how many numbers that must have."""
    arena = Arena()
    use_aligned(arena, memory)
    prover.space.lay_out(arena, economy)
    prover.lay_out(arena)
    return size_with_alignment(arena)


def _in_its_space(answer: Any) -> Any:
    """Return a kernel that answers a request in the space which suits the economy."""

    @kernel
    def run(economy: Provable, request: Any) -> Any:
        if economy.is_linked:
            return answer(Exchange(), economy, request)
        return answer(Production(), economy, request)

    return run


@kernel
def _measure(space: Space, economy: Provable, _: MeasureProof) -> ProofNeeds:
    """Return the sizes of a proof's memory and of its boxes."""
    memory = _lay_out(Prover(space), economy, economy.elasticities[:0])
    return ProofNeeds(memory, space.size, space.coordinates)


@kernel
def _search(space: Space, economy: Provable, request: SearchBoxes) -> Tally:
    """Begin a proof or go on with it, and return how far it has come."""
    prover = Prover(space)
    _lay_out(prover, economy, request.memory)
    space.load(economy)
    space.watch = request.watch
    prover.ledger = request.ledger
    prover.boxes = request.tally.boxes
    prover.regions = request.tally.regions
    if request.tally.examined == 0:
        begin(prover, request.known_prices)
    return search(prover, request.tally.examined, request.limit)


@kernel
def _enclose_prices(space: Space, economy: Provable, request: EnclosePrices) -> int:
    """Write bounds on the prices and levels in each box, and return how many there are."""
    prover = Prover(space)
    _lay_out(prover, economy, request.memory)
    space.load(economy)
    space.watch = request.watch
    for k in range(request.boxes.shape[0]):
        if space.is_stopped():
            break
        copy_box(request.boxes[k], prover.box, space.size)
        space.enclose_prices(prover.box, request.bounds[k])
    return request.boxes.shape[0]


measure = _in_its_space(_measure)
search_boxes = _in_its_space(_search)
enclose_prices = _in_its_space(_enclose_prices)
