import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from support import assert_close, stack_of

from skvemd import envelopes, hammersley_directions, plotting, vemd


@pytest.fixture(autouse=True)
def no_windows(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))
    yield
    pyplot.close("all")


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
    ]:
        with pytest.raises(ValueError, match=message):
            call()
