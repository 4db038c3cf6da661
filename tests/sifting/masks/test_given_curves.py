"""The user's own curves as cut-offs."""

import numpy as np
import pytest
from support import assert_close, stack_of

from skvemd import MEMDTransformer, VEMDTransformer, memd, vemd
from skvemd.metrics import prd

EVEN = np.arange(1500) / 500
UNEVEN = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 1500)) / 500
CURVES = np.outer([3, 1.4], np.linspace(5, 20, 256))


def run_up(t):
    """A speed in Hz, and its orders 2 and 1 in two channels."""
    phase = 2 * np.pi * (8 * t + 4 * t**2)[:, None]
    return 8 + 8 * t, [np.sin(2 * phase + [0, 1]), np.cos(phase - [0, 2])]


@pytest.mark.parametrize("function", [vemd, memd])
@pytest.mark.parametrize("t", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_multiples_of_a_speed_part_its_orders(function, t):
    speed, orders = run_up(t)
    result = function(sum(orders), cutoffs=[1.45 * speed, 0.6 * speed], times=t)
    assert max(map(prd, orders, result.imfs)) < 5
    assert_close(result.cutoffs, [1.45 * speed, 0.6 * speed], 1e-12)
    assert_close(stack_of(result).sum(axis=0), sum(orders), 1e-12)


@pytest.mark.parametrize(
    "clock",
    [{}, {"sampling_rate": 500}, {"times": UNEVEN}, {"times": EVEN + 50 * (EVEN > 2)}],
    ids=["steps", "hertz", "uneven", "pause"],
)
@pytest.mark.parametrize("n_imfs", [None, 14])
def test_an_earlier_results_cutoffs_give_its_imfs(rng, clock, n_imfs):
    x = sum(run_up(EVEN)[1]) + rng.normal(0, 0.1, (1500, 2))
    earlier = vemd(x, cutoffs="track", n_imfs=n_imfs, **clock)
    again = vemd(x, cutoffs=earlier.cutoffs, **clock)
    assert prd(earlier.imfs, again.imfs) < (1e-6 if "times" in clock else 1.5)


def test_the_cutoffs_of_constant_and_tiny_signals_are_accepted(x):
    for signal in (np.ones((50, 2)), *(x[:n_times] for n_times in range(1, 12))):
        earlier = vemd(signal, cutoffs="track", scale_channels=False)
        again = vemd(signal, cutoffs=earlier.cutoffs, scale_channels=False)
        assert_close(stack_of(again), stack_of(earlier), 0.01)


def test_level_curves_are_constants_and_stay_the_callers(x):
    curves = np.repeat([[0.2], [0.05]], len(x), axis=1)
    result = vemd(x.T, cutoffs=curves, channel_axis=1)
    assert_close(
        result.imfs.swapaxes(1, 2), vemd(x, cutoffs=[0.2, 0.05], n_directions=32).imfs, 1e-8
    )
    assert not np.shares_memory(result.cutoffs, curves)


def spoilt(value):
    curves = CURVES.copy()
    curves[1, 9] = value
    return curves


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoffs": spoilt(40)}, "must not cross or touch, but at step 9 curve 1 is .* 2 is 40"),
        ({"cutoffs": CURVES[[0, 0]]}, "must not cross or touch"),
        ({"cutoffs": CURVES[:, 1:]}, "length is 255 and the signal's is 256. Interpolate"),
        ({"cutoffs": CURVES.T}, "Transpose"),
        ({"cutoffs": CURVES[0]}, r"as \[curve\]"),
        ({"cutoffs": [CURVES[0], CURVES[1, 1:]]}, "rows differ in length"),
        ({"cutoffs": spoilt(np.nan)}, "must be finite, but at step 9 curve 2 is nan"),
        ({"cutoffs": spoilt(np.inf)}, "must be finite"),
        ({"cutoffs": spoilt(0)}, "must be positive, but at step 9 curve 2 is 0"),
        ({"cutoffs": 2 * CURVES}, "Nyquist frequency, which is 100"),
        ({"cutoffs": np.ones((200, 256))}, "limit of 128"),
        ({"cutoffs": CURVES, "n_imfs": 3}, "contradicts the 2 cutoffs"),
    ],
)
def test_wrong_curves_are_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        vemd(x, sampling_rate=200, **options)


@pytest.mark.parametrize("transformer", [VEMDTransformer, MEMDTransformer])
def test_transformers_refuse_curves(x, transformer):
    with pytest.raises(ValueError, match=r"takes no curves.*call vemd"):
        transformer(cutoffs=CURVES, sampling_rate=200).fit(x[None])
