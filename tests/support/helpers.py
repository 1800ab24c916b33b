"""What several test files need."""

import signal
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest

import nbhom

from .reference import arrays_of, violation

ROOT = Path(__file__).parents[2]
PACKAGE = Path(nbhom.__file__).parent
PAPER_ECONOMIES = [
    "kehoe_exchange",
    "scarf_exchange",
    "kehoe_production",
    "mathiesen",
    "scarf_production",
    "hansen",
]


def assert_solved(economy, result, below=1e-9):
    assert result.success, result.message
    assert violation(arrays_of(economy), result.prices, result.levels) < below


def solved(economy, *args, **options):
    """The answer, once the independent check has passed it."""
    result = nbhom.solve(economy, *args, **options)
    assert_solved(economy, result)
    return result


def published(name):
    """The published (prices, levels) of a catalogue economy, and how far to trust them."""
    document = tomllib.loads(nbhom.models.text(name))
    answers = [
        [answer["prices"][good] for good in document["goods"]]
        + [answer["levels"].get(activity, 0) for activity in document.get("activities", {})]
        for answer in document["published"]
    ]
    return np.array(answers), document["published_to"]


def point(result):
    return np.concatenate([result.prices, result.levels])


def differences(function, x, relative=1e-6):
    """Central differences, shaped (outputs, *x.shape); one-sided where x is 0."""
    columns = []
    for position in np.ndindex(x.shape):
        step = np.zeros(x.shape)
        step[position] = relative * (abs(x[position]) or 1.0)
        if x[position]:
            change = function(x + step) - function(x - step)
        else:
            change = 4 * function(x + step) - function(x + 2 * step) - 3 * function(x)
        columns.append(change / (2 * step[position]))
    return np.array(columns).T.reshape(-1, *x.shape)


def run_python(*arguments, cwd=ROOT, **options):
    """Standard output of a new interpreter, which must succeed."""
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        timeout=600,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def interrupted(call):
    """Ctrl-C comes at once. An endless call would hang the test."""
    old = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have it ignored
    keyboard = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            keyboard.start()
            call()
    finally:
        keyboard.cancel()
        keyboard.join()
        signal.signal(signal.SIGINT, old)
