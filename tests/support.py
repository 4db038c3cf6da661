"""What several test modules need."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import joblib
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
TEXTBOOK = {"boundary": "mirror", "limit_overshoot": False}


def assert_close(actual, expected, tolerance, scale=None):
    """Compare to a share of the scale, which by default is the expected peak."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    scale = np.abs(expected).max(initial=0) if scale is None else scale
    assert np.abs(actual - expected).max(initial=0) <= tolerance * scale


def stack_of(result):
    return np.concatenate([result.imfs, result.residue[None]])


def once_a_run(twin):
    """Keep a slow twin's results until pytest ends, for the run with bounds checks to share."""

    def call(*arguments, **options):
        key = joblib.hash((twin.__module__, twin.__name__, arguments, options))
        path = Path(os.environ["SKVEMD_TWIN_RESULTS"], key)
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}")  # no other process may read half a file
            draft.write_bytes(pickle.dumps(twin(*arguments, **options)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    return call


def run_python(*arguments, cwd=None, **environment):
    """Run a new interpreter, and return what it printed."""
    environment = os.environ | {"MPLBACKEND": "Agg"} | environment
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_ctrl_c_stops(call, patience):
    """Interrupt a long call, and give its threads so many seconds to end."""
    others = set(threading.enumerate())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.signal(signal.SIGINT, before)
    for thread in set(threading.enumerate()) - others:
        thread.join(patience)
        assert not thread.is_alive()
