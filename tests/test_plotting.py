import dataclasses
import pickle
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from support import assert_close, stack_of

from skvemd import VEMDTransformer, envelopes, hammersley_directions, hilbert, plotting, vemd
from skvemd._time import rates


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))


@pytest.mark.parametrize("n_channels", [1, 3, 16])
def test_the_grid_of_imfs(rng, n_channels):
    x = rng.standard_normal((100, n_channels))
    result = vemd(x, n_imfs=2)
    axes = plotting.plot_imfs(result, sampling_rate=50)
    assert axes.shape == (4, n_channels)
    assert_close(
        axes[2, -1].lines[0].get_xydata().T, [np.arange(100) / 50, result.imfs[1, :, -1]], 0
    )
    assert_close(axes[0, 0].lines[0].get_ydata(), x[:, 0], 1e-12)
    assert [ax.get_ylabel() for ax in axes[:, 0]] == ["Signal", "IMF 1", "IMF 2", "Residue"]
    assert axes[-1, 0].get_xlabel() == "Time (s)"


def test_given_figures_and_axes_are_used(x):
    result, figure = vemd(x, n_imfs=2), Figure()
    parts = figure.subfigures(1, 5)
    dates = np.datetime64("2024-01-01") + np.arange(256)
    axes = plotting.plot_imfs(
        stack_of(result), times=dates, channel_names=list("xyz"), figure=parts[0]
    )
    assert (axes[0, 2].get_title(), axes[0, 0].figure) == ("z", parts[0])
    assert plotting.plot_envelopes(x, [1, 0, 0], figure=parts[1])[0].figure is parts[1]
    flat, space, sphere = (
        parts[2].add_subplot(),
        *(part.add_subplot(projection="3d") for part in parts[3:]),
    )
    assert plotting.plot_hilbert_spectrum(result, ax=flat) is flat
    assert plotting.plot_trajectory(result.imfs[0], ax=space) is space
    assert plotting.plot_directions(hammersley_directions(20), ax=sphere) is sphere
    figure.draw_without_rendering()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("bins", [50, np.arange(0.0, 51)])
def test_the_spectrum_peaks_at_the_tone(bins):
    tone = np.sin(2 * np.pi * 12.5 * np.arange(4000) / 100)
    ax = plotting.plot_hilbert_spectrum(tone[None, :, None], sampling_rate=100, bins=bins)
    assert set(ax.collections[0].get_array().argmax(axis=0)) == {12}
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_ylabel()) == ((0, 40), (0, 50), "Frequency (Hz)")


@pytest.mark.parametrize(
    "tones", [{1.2: 1}, {1.2: 1, 1.9: 1}, {0.5: 1, 40: 0.05}, {150: 1}], ids=str
)
def test_the_spectrum_spans_what_the_imfs_hold(tones):
    t = np.arange(7200)[:, None] / 360
    imfs = [amplitude * np.sin(2 * np.pi * hertz * t) for hertz, amplitude in tones.items()]
    ax = plotting.plot_hilbert_spectrum(imfs, sampling_rate=360)
    expected = min(tones) / 2**0.5, min(max(tones) * 2**0.5, 180)
    assert (ax.get_yscale(), ax.get_ylim()) == ("log", pytest.approx(expected, rel=0.1))
    edges, power = ax.collections[0].get_coordinates()[:, 0, 1], ax.collections[0].get_array()
    rows = np.searchsorted(edges, list(tones)) - 1
    assert_close(power[rows].mean(axis=1), np.square(list(tones.values())) / 2, 1e-3)
    assert sum(expected[0] < tick < expected[1] for tick in ax.get_yticks()) >= 2


def test_each_row_tells_its_frequency_in_the_drawn_channels():
    t = np.arange(1000)[:, None]
    stack = [
        np.sin(2 * np.pi * t / [10, 20]),
        t * [0, 0],
        np.sin(2 * np.pi * t / [250, 250]),
        t * [1, 1],
    ]
    days = np.datetime64("2024-01-01") + t[:, 0]
    for options, expected in [
        ({"channels": 0, "sampling_rate": 50}, ["5 Hz", "0.2 Hz"]),
        ({"channels": 1, "times": days}, ["20 days", "250 days"]),
    ]:
        found = [
            [text.get_text() for text in ax.texts]
            for ax in plotting.plot_imfs(stack, **options)[:, 0]
        ]
        assert found == [[], expected[:1], [], expected[1:], []]


def test_the_envelopes_are_those_of_the_options(x):
    axes = plotting.plot_envelopes(x, [0, 2, 0], derivative_order=1)
    upper = envelopes(x, [0, 1, 0], derivative_order=1)[0]
    assert_close([ax.lines[1].get_ydata() for ax in axes], upper.T[[0, 1, 2, 1]], 1e-12)


def test_the_trajectory_is_coloured_by_time(x):
    ax = plotting.plot_trajectory(x, sampling_rate=10)
    assert_close(ax.collections[0].get_array(), np.arange(255) / 10, 0)
    assert ax.get_zlim() == pytest.approx((-np.abs(x).max(), np.abs(x).max()))


def test_what_cannot_be_drawn_is_refused(x):
    for call, message in [
        (lambda: plotting.plot_imfs(x), "must have the axes"),
        (lambda: plotting.plot_imfs(x[None], sampling_rate=1, times=np.arange(256)), "either"),
        (lambda: plotting.plot_trajectory(x[:, :2]), "Pick three"),
        (lambda: plotting.plot_directions(x, ax=Figure().add_subplot()), "3-D"),
        (lambda: plotting.plot_imfs(np.zeros((200, 9, 1))), "1 to 129"),
        (lambda: plotting.plot_imfs(x[None], channels="x"), "names among 'ch0'"),
        (lambda: plotting.plot_imfs(x[None], channels=[3]), "from 0 to 2"),
        (lambda: plotting.plot_imfs(x[None], channels=[2, -1]), "none twice"),
        (lambda: plotting.plot_imfs(x[None], channels=[]), "at least one"),
        (lambda: plotting.plot_hilbert_spectrum(x[None], bins=5000), "limit of 4,096"),
        (lambda: plotting.plot_envelope_spectrum(x[None], max_frequency=0), "max_frequency"),
        (lambda: plotting.plot_scalogram(vemd(x[:3])), "at least 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_decomposition_brings_its_rate_names_and_layout(x):
    names = ["$x^$", "_y", "$1 or $2"]
    result = vemd(x.T, n_imfs=1, sampling_rate=64, channel_names=names, channel_axis=1)
    axes = plotting.plot_imfs(result, channels=["$1 or $2", 0])
    assert [ax.get_title() for ax in axes[0]] == ["$1 or $2", "$x^$"]
    assert_close(axes[1, 0].lines[0].get_xydata().T, [np.arange(256) / 64, result.imfs[0, 2]], 0)
    others = [
        plotting.plot_envelopes(x.T, [1, 0, 0], channels=0, channel_names=names, channel_axis=1)[0],
        plotting.plot_trajectory(result.imfs[0], channel_names=names, channel_axis=1),
    ]
    for ax in [axes[0, 0], *others]:
        ax.figure.draw_without_rendering()  # fails if a name is read as a formula
    with pytest.warns(UserWarning, match="channel_axis=1"):
        plotting.plot_hilbert_spectrum(result.imfs)


def test_times_may_be_labels():
    axes = plotting.plot_imfs(np.ones((1, 3, 1)), times=["May", "June", "July"])
    assert axes[1, 0].get_xticklabels()[1].get_text() == "June"


def test_many_channels_share_a_column(rng):
    stack = rng.standard_normal((2, 100, 64))
    axes = plotting.plot_imfs(stack)
    figure = axes[0, 0].figure
    assert (axes.shape, len(figure.axes), figure.get_figwidth()) == ((3, 64), 3, 10)
    assert_close([line.get_ydata() for line in axes[1, 63].lines], stack[0].T, 0)


@pytest.mark.parametrize("dated", [False, True])
def test_a_long_line_keeps_its_spikes_and_gets_its_detail_back_in_a_zoom(rng, dated):
    stack = rng.uniform(-1, 1, (1, 200_001, 2))
    stack[0, [77_777, 200_000], 1] = 9, -8
    time = np.arange(200_001) + (np.datetime64("2024-01-01T00:00:00") if dated else 0)
    axes = plotting.plot_imfs(stack, times=time)
    line = axes[1, 1].lines[0]
    assert len(line.get_xdata()) < 2100
    assert (line.get_xdata()[line.get_ydata().argmax()], line.get_ydata()[-1]) == (time[77_777], -8)
    axes[0, 0].set_xlim(time[500], time[600])
    assert set(stack[0, 500:601, 1]) <= set(line.get_ydata())


@pytest.mark.parametrize(
    ("bins", "scale"),
    [(np.geomspace(0.5, 50, 30), "log"), ([1, 4, 8, 13, 30], "log"), (np.arange(1, 50), "linear")],
)
def test_the_frequency_axis_suits_the_bins(x, bins, scale):
    assert (
        plotting.plot_hilbert_spectrum(x[None], sampling_rate=100, bins=bins).get_yscale() == scale
    )


def test_spectra_on_uneven_times_lie_at_the_right_time_and_frequency(rng):
    t = 50 + np.cumsum(rng.uniform(0.5, 1.5, 1000)) / 100 + 5 * (np.arange(1000) >= 500)
    result = vemd(np.sin(2 * np.pi * np.where(t < 57, 4.5, 9.5) * t), times=t, n_imfs=1)
    for ax in (
        plotting.plot_hilbert_spectrum(result, bins=np.arange(20)),
        plotting.plot_scalogram(result),
    ):
        corners, power = ax.collections[0].get_coordinates(), ax.collections[0].get_array()
        early, pause, late = power[:, np.searchsorted(corners[0, :, 0], [52, 57.5, 63]) - 1].T
        assert_close(corners[[early.argmax(), late.argmax()], 0, 1], [4.2, 9], 0.05)
        assert pause[corners[1:, 0, 1] > 3].max() < 1e-3 * power.max()


@pytest.mark.parametrize(("cutoffs", "n_lines"), [(None, 0), ([20, 5], 2), ("track", 2)])
def test_the_scalogram_carries_the_cutoffs(cutoffs, n_lines):
    t = np.arange(600) / 100
    result = vemd(np.sin(60 * t) + np.sin(6 * t), cutoffs=cutoffs, n_imfs=2, sampling_rate=100)
    ax = plotting.plot_scalogram(result)
    assert (ax.get_yscale(), len(ax.lines)) == ("log", n_lines)
    for k, line in enumerate(ax.lines):
        assert_close(line.get_xydata().T, [t, result.cutoffs[k] + 0 * t], 1e-12)
    with pytest.raises(TypeError, match="result of vemd"):
        plotting.plot_scalogram(result.imfs)


def test_the_envelope_spectrum_has_a_line_for_each_imf(x):
    imfs = np.array([x, x[::-1] ** 3])
    ax = plotting.plot_envelope_spectrum(imfs, channels=1, sampling_rate=256, max_frequency=40)
    power = hilbert.envelope_spectrum(imfs[..., [1]])[1]
    assert_close([line.get_ydata() ** 2 for line in ax.lines], power[:, :41], 1e-12)
    assert ax.get_xlim() == (0, 40)


@pytest.mark.parametrize(("scale", "n_imfs"), [(1e307, 1), (1e-310, 1), (0.0, 0)])
@pytest.mark.filterwarnings("error")
def test_huge_tiny_and_absent_imfs_can_be_drawn(x, scale, n_imfs):
    result = vemd(x[:, 0], n_imfs=1)
    result = dataclasses.replace(
        result, imfs=result.imfs[:n_imfs] * scale, residue=result.residue * scale
    )
    for name in ["imfs", "hilbert_spectrum", "envelope_spectrum", "scalogram"]:
        ax = np.ravel(getattr(plotting, f"plot_{name}")(result))[0]
        ax.figure.draw_without_rendering()
        assert np.isfinite(ax.get_ylim()).all()


def cells(ax):
    rows, columns = ([t.get_text() for t in a.get_ticklabels()] for a in (ax.yaxis, ax.xaxis))
    return rows, columns, ax.images[0].get_array()


def test_importances_add_up_by_imf_and_channel(X):
    groups = ["frequency", "coupling", "trend", "spectrum"]
    emd = VEMDTransformer(
        cutoffs=[20, 5], sampling_rate=100, features=groups, channel_names=["a", "b", "$c^$"]
    )
    weights = {
        "imf1_b_bandwidth": 1,
        "imf2_a_b_in_phase": 4,
        "imf2_b_mean_frequency": -3,
        "imf2_joint_frequency": 8,
        "residue_a_level": 16,
        "band3_b_log_energy": 32,
    }
    importances = [weights.get(name, 0) for name in emd.fit(X).get_feature_names_out()]
    ax = plotting.plot_importances(emd, importances)
    rows, columns, table = cells(ax)
    assert rows == ["IMF 1, 20–50 Hz", "IMF 2, 5–20 Hz", "Residue, 0–5 Hz", "Others"]
    assert columns == ["a", "b", "$c^$", "Pooled"]
    assert table.tolist() == [[0, 1, 0, 0], [2, -1, 0, 8], [16, 0, 0, None], [0, 32, 0, None]]
    ax.figure.draw_without_rendering()
    with pytest.raises(ValueError, match="one for each column"):
        plotting.plot_importances(emd, importances[1:])


def test_a_models_own_weights_are_traced_back_to_the_table(rng):
    y = np.arange(30) % 2
    X = rng.standard_normal((30, 64, 3))
    X[:, :, 2] += 5 * y[:, None] * np.sin(2 * np.arange(64))

    def picture(*steps):
        emd = VEMDTransformer(cutoffs=[0.15, 0.05], features=["energy"])
        return plotting.plot_importances(make_pipeline(emd, StandardScaler(), *steps).fit(X, y))

    for last in (RidgeClassifier(), DecisionTreeClassifier()):
        ax = picture(SelectKBest(k=1), last)
        assert cells(ax)[2].tolist() == [[0, 0, 100], [0, 0, 0]]
        assert "more features weigh more" in ax.get_title()
    with pytest.raises(ValueError, match="mixes or renames"):
        picture(PCA(), RidgeClassifier())
    with pytest.raises(ValueError, match="has no coef_"):
        picture(KNeighborsClassifier())


def test_the_day_does_not_cover_the_label(x):
    dates = np.datetime64("2018-01-01") + np.arange(256) * np.timedelta64(80, "ms")
    axes = plotting.plot_imfs(vemd(x, n_imfs=1, times=dates))
    axes[0, 0].figure.draw_without_rendering()
    for ax in axes[-1]:
        day = ax.xaxis.get_offset_text()
        assert "2018" in day.get_text()
        assert ax.xaxis.label.get_window_extent().y1 <= day.get_window_extent().y0


def test_labelled_arrays_bring_their_times_and_names(x):
    imfs = vemd(x, n_imfs=2, sampling_rate=10, channel_names=list("NEZ")).to_xarray().imfs
    imfs = imfs.sel(time=slice(4.5, 5.5))
    for imf in [imfs[0], imfs[0].T, imfs[0].to_pandas()]:
        space = plotting.plot_trajectory(imf)
        assert space.get_zlabel() == "Z"
        assert space.collections[0].get_clim() == pytest.approx((4.5, 5.4))
    top = plotting.plot_imfs(imfs)[0, 2]
    assert (top.get_title(), top.lines[0].get_xdata()[0]) == ("Z", 4.5)
    days = np.datetime64("2018-01-01", "ns") + np.arange(11) * np.timedelta64(1, "D")
    figure = plotting.plot_trajectory(imfs[0].assign_coords(time=days)).figure
    figure.draw_without_rendering()
    assert "2018" in figure.axes[-1].yaxis.get_offset_text().get_text()


MORNING = pd.date_range("2025-01-06 09:00", periods=256, freq="min", tz="Asia/Kolkata", name="at")


def hours_shown(axis):
    """Return the label, and the first tick as it is written."""
    return axis.get_label_text(), axis.get_major_formatter().format_ticks(axis.get_ticklocs())[0]


@pytest.mark.parametrize(
    ("times", "zone", "first"),
    [
        (MORNING, " (Asia/Kolkata)", "09:00"),
        (MORNING.astype("timestamp[us, tz=Asia/Kolkata][pyarrow]"), " (Asia/Kolkata)", "09:00"),
        (pl.Series(MORNING), " (Asia/Kolkata)", "09:00"),
        (pa.chunked_array([MORNING]).cast(pa.timestamp("s", "+05:30")), " (UTC+05:30)", "09:00"),
        (xr.DataArray(pd.Series(0, MORNING))["at"], " (Asia/Kolkata)", "09:00"),
        (MORNING.to_pydatetime().tolist(), " (Asia/Kolkata)", "09:00"),
        (MORNING.astype(str), " (UTC+05:30)", "09:00"),
        (MORNING.tz_convert("UTC"), " (UTC)", "04:00"),
        (MORNING.tz_localize(None), "", "09:00"),
    ],
)
def test_dates_are_shown_in_their_own_zone(x, times, zone, first):
    stored = pickle.loads(pickle.dumps(vemd(x[:, 0], n_imfs=1, times=times)))
    assert hours_shown(plotting.plot_imfs(stored)[-1, 0].xaxis) == (f"Time{zone}", first)


def test_every_picture_shows_the_zone(x):
    frame = pd.DataFrame(x, MORNING)
    result = vemd(frame, n_imfs=1)
    for axis in [
        plotting.plot_imfs(x[None], times=MORNING, channels=0)[-1, 0].xaxis,
        plotting.plot_envelopes(frame, [1, 0, 0], channels=0)[-1].xaxis,
        plotting.plot_hilbert_spectrum(result).xaxis,
        plotting.plot_scalogram(result).xaxis,
        plotting.plot_trajectory(frame).figure.axes[-1].yaxis,
    ]:
        assert hours_shown(axis) == ("Time (Asia/Kolkata)", "09:00")
    unknown = dataclasses.replace(result, _zone="Nowhere/Known")
    assert hours_shown(plotting.plot_scalogram(unknown).xaxis) == ("Time (UTC)", "04:00")


def test_the_envelopes_follow_uneven_times_with_one_fit_of_the_clock(x, rng):
    times = np.cumsum(rng.uniform(0.5, 1.5, 256))
    with mock.patch.object(rates, "fit_clock", wraps=rates.fit_clock) as fit:
        ax = plotting.plot_envelopes(x, [0, 1, 0], times=times, channels=0)[0]
    assert fit.call_count == 1
    upper = envelopes(x, [0, 1, 0], times=times)[0]
    assert_close(ax.lines[1].get_xydata().T, [times, upper[:, 0]], 0)
    with pytest.raises(ValueError, match="either sampling_rate or times"):
        plotting.plot_envelopes(x, [0, 1, 0], times=times, sampling_rate=1)
