"""IMFStream."""

import copy
import datetime
import io
import itertools
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from support import assert_close, stack_of

from skvemd import IMFStream, VEMDTransformer, vemd
from skvemd._sifting.masks.ladder import make_ladder
from skvemd._sifting.options import Options
from skvemd._sifting.streaming.stage_sifter import StageSifter

EEG, RATE = [30, 13, 8, 4], 250


def red_noise(n_times, n_channels=3):
    white = np.random.default_rng(0).standard_normal((n_times, n_channels))
    return lfilter([1], [1, -0.95], white, axis=0)


def run(stream, *chunks, axis=1):
    return np.concatenate([*map(stream.push, chunks), stream.flush()], axis=axis)


def streamed(signal, **options):
    return run(IMFStream(EEG, RATE, **options), signal)


def whole(signal, cutoffs=EEG, rate=RATE, **options):
    return stack_of(vemd(signal, cutoffs=cutoffs, sampling_rate=rate, **options))


def errors(stack, expected):
    """Each IMF's relative error."""
    return np.linalg.norm(stack - expected, axis=(1, 2))[:-1] / np.linalg.norm(
        expected[:-1], axis=(1, 2)
    )


def in_phase(signal, cutoffs=EEG, rate=RATE, **options):
    """Stream with the masks' phases that `vemd` has for a recording of this length."""
    stream = IMFStream(cutoffs, rate, **options)
    assert stream.push(signal[:1]).size == 0
    state = stream.__getstate__()
    options = Options(**state["cascade"]["options"])
    masks = make_ladder(options.cutoffs, len(signal), options)
    for stage, mask in zip(state["cascade"]["stages"], masks, strict=True):
        stage["phase"] = -mask.crests[6] * stage["frequency"] % 1
    stream.__setstate__(state)
    return run(stream, signal[1:])


@settings(max_examples=20)
@given(
    st.lists(st.integers(0, 400), max_size=12),
    st.integers(1, 400),
    st.sampled_from([1, 2, 5]),
    st.sampled_from(["auto", 25, 300]),
    st.sampled_from([np.float32, np.float64]),
)
def test_the_cuts_and_pickling_change_no_bit(cuts, n_times, n_channels, delay, dtype):
    signal = red_noise(n_times, n_channels).astype(dtype)
    signal.flags.writeable = False
    expected = run(IMFStream([0.2, 0.03], 1, delay=delay), signal)
    stream, parts = IMFStream([0.2, 0.03], 1, delay=delay), []
    for chunk in np.split(signal, sorted(cuts)):
        parts.append(stream.push(chunk))
        stream = pickle.loads(pickle.dumps(stream)) if len(chunk) % 2 else stream
    assert_array_equal(np.concatenate([*parts, stream.flush()], axis=1), expected, strict=True)
    assert expected.dtype == dtype
    assert_close(expected.sum(axis=0), signal, 20 * np.finfo(dtype).eps)


@pytest.mark.parametrize("delay", [0, 1, 2, 7, 40, "auto"])
def test_delay_is_the_longest_wait_of_single_steps(delay):
    signal = red_noise(130, 2)
    stream = IMFStream([0.2, 0.0625], 1, delay=delay)
    assert stream.delay == (56 if delay == "auto" else delay)
    parts = [stream.push(step[np.newaxis]) for step in signal]
    n_open = np.arange(1, 131) - np.cumsum([part.shape[1] for part in parts])
    assert n_open.max() == stream.delay
    expected = run(IMFStream([0.2, 0.0625], 1, delay=delay), signal)
    assert_array_equal(np.concatenate([*parts, stream.flush()], axis=1), expected)


@pytest.mark.parametrize(
    ("delay", "steps"),
    [("auto", 87), ("0.29s", 29), ("0s", 0), (datetime.timedelta(seconds=1.019), 101)],
)
def test_a_delay_is_rounded_down_to_steps(delay, steps):
    assert IMFStream([20, 4], 100, delay=delay).delay == steps


def test_a_delay_that_gains_nothing_is_shortened():
    stream = IMFStream([0.1], 1, delay=10**30)
    assert stream.push(np.zeros(stream.delay)).size == 0
    assert stream.push(0.0).shape == (2, 2**14, 1)


@pytest.mark.parametrize(
    ("n_channels", "options"),
    [
        (1, {}),
        (5, {}),
        (3, {"derivative_order": None, "n_directions": 7}),
        (2, {"derivative_order": 1, "max_sifts": 2}),
    ],
)
def test_one_block_is_the_sifting_of_vemd(n_channels, options):
    signal = red_noise(700, n_channels)
    stack, expected = in_phase(signal, delay=700, **options), whole(signal, **options)
    assert_close(stack, expected, 1e-3)  # its masks may reach a cycle further past the end


def test_the_error_falls_with_the_delay():
    signal = red_noise(3000)
    expected = whole(signal)
    worst = [errors(in_phase(signal, delay=d), expected).max() for d in (40, 125, "auto", 2500)]
    assert worst == sorted(worst, reverse=True)
    assert worst[2] < 0.04
    assert worst[3] < 0.005
    assert errors(streamed(signal), expected).max() < 0.05


def test_real_eeg(load):
    signal = load("Muse")["X"].reshape(-1, 4)[:10000].astype(np.float64)
    assert errors(in_phase(signal, rate=256), whole(signal, rate=256)).max() < 0.05
    stack = run(IMFStream(EEG, 256, n_directions=32), signal)
    assert errors(stack, whole(signal, rate=256, n_directions=32)).max() < 0.05


def test_blocks_leave_no_jumps():
    signal = red_noise(8000, 1)
    stack, expected = run(IMFStream([0.002], 1), signal), whole(signal, [0.002], 1)
    assert np.abs(np.diff(stack[-1], 2, 0)).max() < 2 * np.abs(np.diff(expected[-1], 2, 0)).max()


@pytest.mark.parametrize("n_steps", [10**9, 10**18])
def test_it_stays_right_however_long_it_has_run(n_steps):
    """Moving the count of steps is the same as moving each mask's phase by exactly that much."""
    signal, stream = red_noise(2500), IMFStream(EEG, RATE)
    stream.push(signal[:1500])
    stacks = []
    for skipped in (10**6, n_steps):
        state = stream.__getstate__()
        state["cascade"]["n_steps"] += skipped
        for stage in state["cascade"]["stages"]:
            stage["phase"] -= float(Fraction(stage["frequency"]) * skipped % 1)
        for level in state["cascade"]["levels"]:
            level["spread"] = 0.0  # which the count weighs
        late = IMFStream.__new__(IMFStream)
        late.__setstate__(state)
        stacks.append(run(late, signal[1500:]))
    assert_close(stacks[1], stacks[0], 1e-9)
    assert errors(stacks[1], run(stream, signal[1500:])).max() < 0.02


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_units_change_nothing(scale):
    signal = red_noise(600)
    assert_close(streamed(scale * signal) / scale, streamed(signal), 1e-12)


def test_an_offset_and_a_drift_go_to_the_residue():
    signal = red_noise(1500)
    expected = streamed(signal)
    assert_close(streamed(signal + 1e9)[:-1], expected[:-1], 1e-5)
    assert errors(streamed(signal + 1e4 * np.arange(1500)[:, None]), expected).max() < 0.05


def test_silence_has_no_imfs_and_does_not_weaken_the_masks():
    t = np.arange(1000)[:, None] / RATE
    tones = np.stack([np.sin(2 * np.pi * f * t + np.arange(3)) for f in (20, 5.7)])
    stream = IMFStream(EEG, RATE, delay=2000)
    silence = stream.push(np.full((60_000, 3), 7.0))
    assert not silence[:-1].any()
    burst = run(stream, 7 + 1e6 * tones.sum(axis=0))[:, -800:-200] / 1e6
    assert_close(burst[[1, 3]], tones[:, 200:800], 0.1)


def test_a_wild_value_is_forgotten():
    signal = red_noise(5000)
    wild = signal.copy()
    wild[0] = 1e300
    assert errors(streamed(wild)[:, -1000:], streamed(signal)[:, -1000:]).max() < 0.05


@pytest.mark.parametrize("n_times", [*range(1, 8), 60, 218, 219])
def test_a_short_stream_comes_out_whole(n_times):
    signal = red_noise(n_times)
    stack = streamed(signal)
    assert_close(stack.sum(axis=0), signal, 1e-14)
    assert np.abs(stack[:-1]).max() <= 2 * np.ptp(signal, axis=0).max()


def test_flush_ends_it_but_not_a_copy():
    signal, stream = red_noise(600), IMFStream(EEG, RATE)
    first = stream.push(signal[:400])
    assert first.shape[1] + copy.copy(stream).flush().shape[1] == 400
    assert_array_equal(np.hstack([first, run(stream, signal[400:])]), streamed(signal))
    for ended in (stream, pickle.loads(pickle.dumps(stream))):
        assert ended.flush().shape == (5, 0, 3)
        with pytest.raises(ValueError, match="flush has ended this stream"):
            ended.push(signal)
    assert IMFStream(EEG, RATE).flush().shape == (5, 0, 1)


def test_containers():
    signal = np.round(100 * red_noise(400))
    expected, names = streamed(signal), ["x", "y", "z"]
    frame = pd.DataFrame(signal, pd.date_range("2025", periods=400, freq="4ms"), names)
    chunks = [
        frame[:0],
        frame[:100],
        [],
        frame[100:200][["z", "x", "y"]],
        frame.iloc[200][::-1],
        signal[201].tolist(),
        signal[202:300].astype(">i4"),
        pl.from_pandas(frame[300:].reset_index()),
    ]
    assert_array_equal(run(IMFStream(EEG, RATE), *chunks), expected)
    assert_array_equal(run(IMFStream(EEG, RATE, channel_names=names), [], *signal), expected)
    assert_array_equal(streamed(frame[names[::-1]], channel_names=names), expected)
    turned = run(IMFStream(EEG, RATE, channel_axis=1), *np.split(signal.T, 4, axis=1), axis=2)
    assert_array_equal(turned, expected.swapaxes(1, 2))
    lone = run(IMFStream(EEG, RATE), signal[:399, 0], signal[399, 0])
    assert_array_equal(lone, streamed(signal[:, :1]))


ROWS = {
    "iterrows": lambda frame: (row for _, row in frame.iterrows()),
    "with dates": lambda frame: (row for _, row in frame.reset_index().iterrows()),
    "numbered": lambda frame: (
        row for _, row in frame.rename(columns="xyz".index).assign(t=frame.index).iterrows()
    ),
    "dates as text": lambda frame: (row for _, row in frame.rename(str).iterrows()),
    "levels": lambda frame: (row for _, row in pd.concat({"acc": frame}, axis=1).iterrows()),
    "itertuples": lambda frame: frame.itertuples(),
    "records": lambda frame: frame.reset_index().to_dict("records"),
    "polars": lambda frame: pl.from_pandas(frame.reset_index()).iter_rows(named=True),
    "xarray": lambda frame: xr.DataArray(frame, dims=("time", "axis")),
}


@pytest.mark.parametrize("n_channels", [1, 3])
@pytest.mark.parametrize("rows", ROWS)
def test_rows_with_names_are_steps(rows, n_channels):
    dates = pd.date_range("2025", periods=40, freq="4ms")
    frame = pd.DataFrame(red_noise(40), dates, list("xyz")).iloc[:, :n_channels]
    chunks = [
        *ROWS[rows](frame[:20]),
        *ROWS[rows](frame.iloc[20:, :: 1 if rows == "numbered" else -1]),
    ]
    assert_array_equal(run(IMFStream(EEG, RATE), *chunks), streamed(frame))


def test_rows_that_look_like_pieces_of_a_column():
    signal = red_noise(40)
    plain, worded = pd.DataFrame(signal), pd.DataFrame(signal, [f"s{k}" for k in range(40)])
    for frame in (plain, plain.rename(columns=float), worded.set_axis(list("xyz"), axis=1)):
        rows = [row for _, row in frame.iterrows()]
        with pytest.raises(ValueError, match=r"rows of a frame.*3 steps.*channel_names"):
            run(IMFStream(EEG, RATE), *rows)
        stream = IMFStream(EEG, RATE, channel_names=list(frame))
        assert_array_equal(run(stream, *rows), streamed(signal))
        column = frame.iloc[:, 0]
        pieces = column[:3], column[3:6].reset_index(drop=True), column[6:]
        assert_array_equal(run(IMFStream(EEG, RATE), *pieces), streamed(signal[:, :1]))
    blocks = [row for _, row in plain.add_prefix("t").iterrows()]
    stream = IMFStream(EEG, RATE, channel_names=["x"])
    assert_array_equal(run(stream, *blocks), streamed(signal.reshape(-1, 1)))
    with pytest.warns(UserWarning, match="3 steps of one channel.*channel_names"):
        IMFStream(EEG, RATE).push(next(pl.DataFrame(signal).iter_rows()))
    with pytest.raises(ValueError, match="NaN"):
        IMFStream(EEG, RATE).push(pd.Series({"x": 1.5, "y": pd.NA}, dtype="Float64"))
    single = plain.add_prefix("c").astype("float32")
    assert IMFStream(EEG, RATE).push(single.iloc[0]).dtype == np.float32


def test_a_chunk_with_its_newest_step_first_gets_a_warning():
    chunk = pd.Series(np.arange(9.0), pd.date_range("2025", periods=9, freq="4ms"))
    with pytest.warns(UserWarning, match="newest step first"):
        IMFStream(EEG, RATE).push(chunk[::-1])


def test_the_callers_buffer_may_be_used_again():
    signal, stream, buffer, parts = red_noise(600), IMFStream(EEG, RATE), np.empty((50, 3)), []
    for buffer[:] in np.split(signal, 12):
        parts.append(stream.push(buffer))
    assert_array_equal(np.hstack([*parts, stream.flush()]), streamed(signal))


def test_periods_and_a_transformers_cutoffs_serve():
    signal = red_noise(400)
    by_periods = run(IMFStream(["125ms", datetime.timedelta(seconds=0.25)], 256), signal)
    assert_array_equal(by_periods, run(IMFStream([8, 4], 256), signal))
    emd = VEMDTransformer(cutoffs="learn", sampling_rate=RATE).fit(signal.reshape(4, 100, 3))
    assert len(run(IMFStream(emd.cutoffs_, RATE), signal)) == emd.n_imfs_ + 1
    assert repr(IMFStream(EEG, RATE)) == "IMFStream([30, 13, 8, 4], sampling_rate=250, delay=218)"


def spoilt(value):
    chunk = np.ones((500, 3))
    chunk[450, 1] = value
    return chunk


@pytest.mark.parametrize(
    ("chunk", "error", "message"),
    [
        (spoilt(np.nan), ValueError, "NaN .* time step 450, channel 1.*push the chunk again"),
        (spoilt(-np.inf), ValueError, "infinity at time step 450"),
        (spoilt(1e308), ValueError, "might overflow float64"),
        (np.ma.masked_equal(spoilt(0), 0), ValueError, "masked"),
        (np.ones((3, 500)), ValueError, "500 channels, but the stream has 3"),
        (np.ones((0, 2)), ValueError, "2 channels"),
        (np.ones(500), ValueError, "1 channel, but"),
        (np.ones((5, 0)), ValueError, "at least one channel"),
        (np.ones((2, 5, 3)), ValueError, "must have shape"),
        (pd.DataFrame(np.ones((5, 3)), columns=list("xyq")), ValueError, "'q'.*stream has"),
        (np.ones((5, 3), complex), ValueError, "Complex"),
        ("chunk", TypeError, "real numbers"),
    ],
)
def test_a_bad_chunk_leaves_the_stream_as_it_was(chunk, error, message):
    stream = IMFStream(EEG, RATE, channel_names=["x", "y", "z"])
    stream.push(red_noise(230))
    before = pickle.dumps(stream)
    with pytest.raises(error, match=message):
        stream.push(chunk)
    assert pickle.dumps(stream) == before


def test_a_bad_first_chunk_settles_nothing():
    stream = IMFStream(EEG, RATE)
    with pytest.raises(ValueError, match="overflow float32"):
        stream.push(spoilt(1e38).astype(np.float32))
    assert run(stream, np.ones((5, 2))).dtype == np.float64


@pytest.mark.parametrize("call", [lambda stream: stream.push(np.ones((300, 3))), IMFStream.flush])
def test_an_interrupted_call_leaves_no_trace(monkeypatch, call):
    signal, stream = red_noise(700), IMFStream(EEG, RATE)
    first, count, sift = stream.push(signal[:300]), itertools.count(), StageSifter.sift
    last_call = 3 if call is IMFStream.flush else 12

    def interrupted(*arguments):
        if next(count) == last_call:
            raise KeyboardInterrupt
        return sift(*arguments)

    monkeypatch.setattr(StageSifter, "sift", interrupted)
    with pytest.raises(KeyboardInterrupt):
        call(stream)
    assert_array_equal(np.hstack([first, run(stream, signal[300:])]), streamed(signal))


def test_threads_take_turns():
    chunk, stream = red_noise(300), IMFStream(EEG, RATE)
    with ThreadPoolExecutor(4) as pool:
        n_final = sum(part.shape[1] for part in pool.map(stream.push, [chunk] * 8))
    assert_array_equal(stream.flush(), streamed(np.tile(chunk, (8, 1)))[:, n_final:])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"cutoffs": "track"}, ValueError, "needs the future.*cutoffs_ of a transformer"),
        ({"cutoffs": "learn"}, ValueError, "spectrum of the whole recording"),
        ({"cutoffs": "dyadic"}, ValueError, "length of the whole recording"),
        ({"cutoffs": None}, ValueError, "plain sifting"),
        ({"cutoffs": "2D"}, ValueError, "no list"),
        ({"cutoffs": np.ones((1, 50))}, ValueError, "one flat list"),
        ({"cutoffs": [8, 30]}, ValueError, "fall strictly"),
        ({"cutoffs": [200]}, ValueError, "Nyquist"),
        ({"cutoffs": ["200D"]}, ValueError, "over the limit.*sampling_rate is in Hz"),
        ({"sampling_rate": None}, TypeError, "sampling_rate must be"),
        ({"delay": -1}, ValueError, "delay must be"),
        ({"delay": 0.5}, TypeError, "a duration such as '0.5s'"),
        ({"delay": "soon"}, ValueError, "delay must be 'auto'"),
        ({"delay": datetime.timedelta(-1)}, ValueError, "at least 0"),
        ({"derivative_order": 4}, ValueError, "too slow for a stream"),
        ({"max_sifts": 33}, ValueError, "over the limit"),
        ({"channel_axis": 2}, ValueError, "channel_axis must be"),
        ({"channel_names": ["a", "a"]}, ValueError, "distinct names"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        IMFStream(**{"cutoffs": EEG, "sampling_rate": RATE} | options)


def test_a_buffer_beyond_all_memory_is_refused():
    with pytest.raises(ValueError, match="The stream's buffer"):
        IMFStream([1e-6], 1).push(np.ones((1, 64)))


def test_memory_is_constant_and_a_mapped_chunk_is_not_copied(tmp_path):
    np.save(tmp_path / "long.npy", red_noise(400_000, 1).astype(np.float32))
    mapped, stream = np.load(tmp_path / "long.npy", mmap_mode="r"), IMFStream([0.02], 1, delay=4000)
    stream.push(mapped[:20_000])
    size = len(pickle.dumps(stream))
    tracemalloc.start()
    try:
        n_returned = stream.push(mapped).nbytes
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held <= peak - n_returned < mapped.nbytes / 2
    assert len(pickle.dumps(stream)) < size + 8 * stream.delay


def test_a_pickle_is_plain_data():
    class Plain(pickle.Unpickler):
        def find_class(self, module, name):
            assert module.startswith("numpy") or (module, name) == ("skvemd._stream", "IMFStream")
            return super().find_class(module, name)

    stream = IMFStream(EEG, RATE)
    stream.push(red_noise(300))
    assert Plain(io.BytesIO(pickle.dumps(stream))).load().delay == 218
    with pytest.raises(ValueError, match="a later release"):
        stream.__setstate__({"format": 99})


def test_stored_streams_go_on_with_their_numbers():
    """They were stored before the first step, before the first block, and in mid-stream."""
    stored = pickle.loads((Path(__file__).parent / "stored" / "stream_1.pickle").read_bytes())
    assert len(stored) == 3
    for stream, chunk, expected in stored:
        assert_close(run(stream, chunk), expected, 1e-6)
