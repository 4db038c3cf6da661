"""Periods as cut-offs, and slow oscillations in tables and on axes."""

import datetime
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from support import assert_close

from skvemd import VEMDTransformer, plotting, vemd

DAY = 86400
YEARLY = np.sin(2 * np.pi * np.arange(1000) * 7 / 365.25)
WEEKLY = pd.Series(YEARLY, pd.date_range("2000", periods=1000, freq="7D"))


@pytest.mark.parametrize(
    "periods",
    [
        ["120D", "700D"],
        ("120 days", "100w"),
        [datetime.timedelta(120), pd.Timedelta("700D")],
        np.array([120, 700], "m8[D]"),
        pd.to_timedelta([120, 700], "D"),
        np.array(["2880h", "700d"]),
    ],
)
def test_periods_are_cutoffs(periods):
    expected = vemd(YEARLY, cutoffs=[7 / 120, 7 / 700])
    for signal, rate in [(WEEKLY, None), (YEARLY, 1 / 7 / DAY), (WEEKLY, 365.25 / 7)]:
        result = vemd(signal, cutoffs=periods, sampling_rate=rate)
        assert_close(result.imfs, expected.imfs, 1e-9)
        assert_close(result.cutoffs, expected.cutoffs * result.sampling_rate, 1e-9)
    for X, rate in [([WEEKLY], None), ([WEEKLY], 365.25 / 7), ([YEARLY], 1 / 7 / DAY)]:
        emd = VEMDTransformer(cutoffs=periods, sampling_rate=rate, output="imfs")
        assert_close(emd.fit_transform(X)[0, :2], expected.imfs, 1e-9)


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (["700D", "120D"], "short to long"),
        (["0D"], "positive"),
        ([np.timedelta64("NaT")], "positive"),
        (["10D"], "longer than two time steps, which are 14 days"),
        (["120D", 0.1], "all frequencies or all periods"),
        (["3M"], "months or years; got '3M'"),
    ],
)
def test_bad_periods_are_refused(periods, message):
    with pytest.raises(ValueError, match=message):
        vemd(WEEKLY, cutoffs=periods)


def test_periods_need_a_unit_of_time():
    with pytest.warns(UserWarning, match="count as seconds"):
        vemd(YEARLY, times=2000 + np.arange(1000) / 52, cutoffs=["120D"])
    with pytest.raises(ValueError, match="Give sampling_rate"):
        vemd(YEARLY, cutoffs=["120D"])
    with pytest.raises(ValueError, match="Give sampling_rate"):
        VEMDTransformer(cutoffs=["120D"]).fit([YEARLY])


def texts(ax):
    ax.figure.set_layout_engine("none")  # which takes most of the time, and changes no word
    ax.figure.draw_without_rendering()
    labels = [*ax.get_xticklabels(), *ax.get_yticklabels(), ax.xaxis.label, ax.yaxis.label]
    return " | ".join(label.get_text() for label in labels)


PICTURES = [
    plotting.plot_scalogram,
    plotting.plot_hilbert_spectrum,
    plotting.plot_envelope_spectrum,
]


@pytest.mark.parametrize("rate", [None, 365.25 / 7])
def test_a_slow_oscillation_is_shown_by_its_period(rate):
    result = vemd(WEEKLY, cutoffs=["120D", "700D"], sampling_rate=rate)
    page = result._repr_html_()
    assert page == pickle.loads(pickle.dumps(result))._repr_html_()
    assert re.search(r"a step every 7 days.*Mean period.*IMF 2</td><td>365 days.*700 days", page)
    for draw in PICTURES:
        shown = texts(draw(result))
        assert "Period" in shown
        assert len(re.findall(r"\d (days|years)", shown)) >= 3
        assert "Hz" not in shown + page


def test_only_the_slow_imfs_of_a_fast_recording_get_periods():
    t = np.arange(20_000) / 2
    page = vemd(
        np.sin(t) + np.sin(t * np.pi / 300), sampling_rate=2, cutoffs=["40s", "1h"]
    )._repr_html_()
    assert re.search(r"frequency or period.*0\.15\d+ Hz.*(10|9\.9\d) min", page)


@pytest.mark.parametrize(
    "options", [{}, {"sampling_rate": 1}, {"times": 2000 + np.arange(1000) / 52}], ids=list
)
def test_no_hertz_without_a_unit_of_time(options):
    result = vemd(YEARLY, n_imfs=1, **options)
    for found in (result, pickle.loads(pickle.dumps(result))):
        shown = [found._repr_html_(), *(texts(draw(found)) for draw in PICTURES)]
        assert all("cycles a" in text and "Hz" not in text for text in shown)


@pytest.mark.parametrize(
    ("X", "rate", "cutoff", "label"),
    [
        ([YEARLY], 1.0, 0.1, "IMF 1, 0.1–0.5 cycles a step"),
        ([YEARLY], 50, 5, "IMF 1, 5–25 Hz"),
        ([WEEKLY], None, "70D", "IMF 1, 14 days to 70 days"),
    ],
)
def test_a_models_bands_are_labelled_in_a_known_unit(X, rate, cutoff, label):
    emd = VEMDTransformer(cutoffs=[cutoff], sampling_rate=rate, features="energy").fit(X)
    assert label in texts(plotting.plot_importances(emd, [1.0, 1.0]))
