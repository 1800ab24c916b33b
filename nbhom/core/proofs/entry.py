"""The operations of a proof. Each works in memory that is all zeros, and keeps nothing in it."""

from collections.abc import Callable

from nbhom._jit import Arena, EntryPoint, Vector, kernel, size_with_alignment, through, use_aligned

from .branch_and_prune import Prover, begin, search
from .exchange import Exchange
from .interval_arrays import copy_box
from .layout import EnclosePrices, MeasureProof, ProofNeeds, Provable, SearchBoxes, Tally
from .production import Production
from .space import Space


@kernel
def _lay_out(prover: Prover, economy: Provable, memory: Vector) -> int:
    """Cut a prover's arrays from the memory, and return how many numbers that must have."""
    arena = Arena()
    use_aligned(arena, memory)
    prover.space.lay_out(arena, economy)
    prover.lay_out(arena)
    return size_with_alignment(arena)


@kernel
def _in_its_space(economy: Provable, task: Callable[..., object], request: object) -> object:
    """Run a task in the space that suits the economy."""
    if economy.is_linked:
        return task(Exchange(), economy, request)
    return task(Production(), economy, request)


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


_TASKS = {MeasureProof: _measure, SearchBoxes: _search, EnclosePrices: _enclose_prices}
ENTRY = EntryPoint(Provable, through(_in_its_space, _TASKS))
