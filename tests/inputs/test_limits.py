"""Input past a limit is refused before it is copied."""

import tracemalloc

import numpy as np
import pytest

import nbhom
from nbhom import Economy, InputError, solve_many


def test_input_past_the_limit_is_not_copied():
    economy, vast = Economy([[1, 2]], [[1, 1]]), np.broadcast_to(1, (8 * 10**8, 1, 2))
    tracemalloc.start()
    for call in (
        lambda: solve_many(economy, endowments=vast),
        lambda: solve_many(economy, elasticities=vast[:, 0, 0]),
        lambda: Economy(vast[:, 0], vast[:, 0]),
        lambda: Economy([[1] * 10**5] * 10**5, 1),
        lambda: economy.replace(activities=vast[:, 0].T),
        lambda: nbhom.root(np.sin, vast[:, 0, 0]),
    ):
        with pytest.raises(InputError, match="limit is 16 GiB"):
            call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**8
