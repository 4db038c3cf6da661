"""Units, dtypes and containers as users have them."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import assert_close, stack_of

from skvemd import MEMDTransformer, VEMDTransformer, envelopes, local_mean, memd, vemd
from skvemd._kernels.burg import forecast
from skvemd._kernels.mean import sum_envelopes
from skvemd._kernels.quiet import fade_quiet_stretches
from skvemd._kernels.sift import subtract_means
from skvemd.datasets import make_paper_signal


@pytest.mark.parametrize("unit", [1e-310, 1e-300, 1e-13, 1e12, 1e300, 4e307])
@pytest.mark.parametrize("decompose", [vemd, memd])
def test_any_unit_gives_the_same_imfs(x, decompose, unit):
    assert_close(stack_of(decompose(x * unit)) / unit, stack_of(decompose(x)), 1e-9)


def test_units_do_not_matter_to_smooth_or_real_signals(load):
    for x in [make_paper_signal()[0], *load("P300_EEG")["X"].astype(float)]:
        assert_close(vemd(x * 1e6, n_imfs=3).imfs / 1e6, vemd(x, n_imfs=3).imfs, 1e-8)


def test_offsets_change_only_the_residue(x):
    assert_close(vemd(x - 1000).imfs, vemd(x).imfs, 1e-9)
    dead = x * [1, 1, 0]
    assert_close(vemd(dead + np.array([0, 0, 1e200])).imfs, vemd(dead).imfs, 1e-9)


def test_an_overflow_is_an_error():
    x = np.float32(3.4e38) * np.sign(
        np.sin(np.arange(300)[:, None] / [3, 7.7, 16]), dtype=np.float32
    )
    with pytest.raises(ValueError, match="overflows float32"):
        vemd(x)


@pytest.mark.parametrize("n_times", range(1, 24))
@pytest.mark.parametrize("boundary", ["forecast", "mirror", "periodic"])
def test_every_short_length(x, n_times, boundary):
    emd = VEMDTransformer(boundary=boundary).fit(x[None, :n_times])
    stack = emd.decompose(x[None, :n_times])[0]
    assert_close(stack.sum(axis=0), x[:n_times], 1e-12)
    assert n_times > 3 or not stack[:-1].any()
    assert np.isfinite(emd.transform(x[None, :n_times])).all()


def test_samples_without_oscillation_have_no_imfs_and_spoil_nothing(X):
    ramp = np.linspace([0, 5, -1], [1, -5, -1], 64)
    mixed = np.stack([X[0], np.full((64, 3), 9.81), ramp, np.abs(X[1]).cumsum(axis=0), 0 * ramp])
    emd = VEMDTransformer().fit(mixed)
    stacks = emd.decompose(mixed)
    assert not stacks[1:, :-1].any()
    np.testing.assert_array_equal(stacks[1:, -1], mixed[1:])
    np.testing.assert_array_equal(emd.transform(mixed)[0], emd.transform(X)[0])
    assert np.isfinite(emd.transform(mixed)).all()
    assert vemd(ramp).imfs.shape == (0, 64, 3)


def test_a_tone_is_one_imf_and_missing_imfs_are_zero():
    tone = np.sin(np.arange(200) * np.pi / 10)
    result = memd(tone, n_imfs=3, boundary="periodic")
    assert_close(result.imfs[:, :, 0], [tone, 0 * tone, 0 * tone], 1e-12)
    assert result.n_sifts.tolist() == [1, 0, 0]
    assert len(memd(tone, boundary="periodic").imfs) == 1


def test_int16_audio_equals_its_float_copy(rng):
    audio = rng.integers(-32768, 32767, (40_000, 2)).astype(np.int16)
    results = [stack_of(vemd(a, n_imfs=3, n_directions=8)) for a in (audio, audio.astype(float))]
    np.testing.assert_array_equal(*results, strict=True)


def test_float32_is_computed_in_float64(X):
    single = X.astype(np.float32)
    calls = [
        lambda a: vemd(a[0]).imfs,
        lambda a: local_mean(a[0]),
        lambda a: envelopes(a[0], [1, 0, 0])[0],
    ]
    calls += [VEMDTransformer(output=output).fit_transform for output in ["features", "imfs"]]
    for call in calls:
        np.testing.assert_array_equal(
            call(single), call(single.astype(float)).astype(np.float32), strict=True
        )


def test_all_containers_work_and_none_compiles_again(X, tmp_path):
    np.save(tmp_path / "X.npy", X)
    frozen = X.copy()
    frozen.flags.writeable = False
    forms = [
        frozen,
        np.load(tmp_path / "X.npy", mmap_mode="r"),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=1)[:, ::2],
        X.astype(">f8"),
        X.astype(np.longdouble),
        X.astype(object),
        X.tolist(),
        np.ma.masked_array(X),
        [pd.DataFrame(sample) for sample in X],
        [pd.DataFrame(sample, dtype="Float64") for sample in X],
    ]
    table, imfs = VEMDTransformer().fit_transform(X), vemd(X[0]).imfs
    for form in forms:
        np.testing.assert_array_equal(VEMDTransformer().fit_transform(form), table, strict=True)
        np.testing.assert_array_equal(vemd(form[0]).imfs, imfs, strict=True)
    vemd(X[0], envelope="pchip", n_imfs=1, n_directions=6)  # which calls `subtract_means` itself
    for kernel in [sum_envelopes, subtract_means, forecast, fade_quiet_stretches]:
        assert len(kernel.signatures) == 1


@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity"), (np.ma.masked, "missing")]
)
def test_a_hole_is_refused_with_its_place(X, value, word, monkeypatch):
    monkeypatch.setattr("skvemd._input.batch._VALUES_A_CHECK", 400)
    fitted = MEMDTransformer().fit(X)
    holed = np.ma.masked_array(X) if value is np.ma.masked else X
    holed[5, 63, 2] = value
    place = f"{word}.* at sample 5, time step 63, channel 2"
    for form in [holed, list(holed), [holed[0][:9], *holed[1:]]]:
        for call in [MEMDTransformer().fit, fitted.transform]:
            with pytest.raises(ValueError, match=place):
                call(form)
    with pytest.raises(ValueError, match=place):
        MEMDTransformer(channel_axis=1).fit(holed.swapaxes(1, 2))
    with pytest.raises(ValueError, match=f"{word}.* at time step 63, channel 2"):
        vemd(holed[5])


@pytest.mark.parametrize(
    ("signal", "error", "message"),
    [
        (np.ones((9, 2), complex), ValueError, "real and imaginary"),
        (np.array([1, 2j], object), ValueError, "real and imaginary"),
        (np.array(["a", "b"]), TypeError, "numbers"),
        (
            pd.DataFrame({"a": [1, None], "b": [1, 2]}, dtype="Int64"),
            ValueError,
            "time step 1, channel 0",
        ),
        (sparse.eye(3), TypeError, "dense"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        (np.ones((2, 9, 3)), ValueError, "VEMDTransformer"),
        (np.ones((0, 3)), ValueError, "non-empty"),
        (1.0, ValueError, "shape"),
    ],
)
def test_what_is_no_signal_is_refused(signal, error, message):
    with pytest.raises(error, match=message):
        vemd(signal)


def test_running_out_of_imfs_is_not_silent(x, monkeypatch):
    monkeypatch.setattr("skvemd._sifting.run.MAX_IMFS", 2)
    with pytest.warns(UserWarning, match="still oscillates"):
        assert len(vemd(x).imfs) == 2


@pytest.mark.parametrize(
    "dtype", ["Float32", "float32[pyarrow]", {0: "Float32", 1: "float32"}], ids=str
)
def test_nullable_columns_keep_their_precision(x, dtype):
    single = x[:, :2].astype(np.float32)
    single[5, 0] = np.nan
    frame = pd.DataFrame(single).astype(dtype)
    for signal, same in [(frame, single), (frame[0], single[:, 0])]:
        found, expected = (vemd(each, nan_policy="interpolate").imfs for each in (signal, same))
        np.testing.assert_array_equal(found, expected, strict=True)
    assert VEMDTransformer().fit_transform([frame[6:]]).dtype == np.float32
    assert vemd(frame[6:].astype({1: "Float64"})).imfs.dtype == np.float64
