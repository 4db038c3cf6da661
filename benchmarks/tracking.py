"""How well cut-offs keep the lines of real recordings in one IMF.

    python benchmarks/tracking.py [real] [picture]

It needs the recordings in the folder SKVEMD_DATA. A line's reference is the recording, demodulated
along the true frequency and smoothed over a few cycles.
"""

import sys

import numpy as np
from following import IMAGES, load, recordings
from scipy.ndimage import gaussian_filter1d
from scipy.signal import csd, spectrogram
from timing import print_table

from skvemd import vemd
from skvemd.metrics import prd

# The recording, the order of the line, and the cycles over which its amplitude is smoothed.
LINES = {
    "car, order 2": ("CarCabin", 2, 6),
    "car, order 4": ("CarCabin", 4, 12),
    "drone": ("DroneGyro", 1, 1.5),
    "speech": ("Speech", 1, 1.5),
}
METHODS = {
    '`cutoffs="track"`': "track",
    '`cutoffs="learn"`': "learn",
    '`cutoffs="dyadic"`': "dyadic",
    "plain sifting": None,
}


def slots_of(x, cutoffs):
    result = vemd(x, cutoffs=cutoffs, scale_channels=False)
    return np.array([*result.imfs, result.residue])


def amplitudes(x, cycles, n_cycles):
    """Return the complex amplitude along a phase, smoothed over `n_cycles` of that phase."""
    cells = (4 * cycles).astype(int)
    turned = 2 * (x - x.mean(axis=0)) * np.exp(-2j * np.pi * cycles)[:, None]
    sums = np.zeros((cells[-1] + 1, 1 + x.shape[1]), complex)
    np.add.at(sums, cells, np.column_stack([np.ones(len(x)), turned]))
    sums = gaussian_filter1d(sums, 4 * n_cycles, axis=0, mode="constant")[cells]
    return sums[:, 1:] / sums[:, :1]


def scores(slots, frequency, n_cycles):
    """Return the largest share of a line that one slot holds, and the least PRD of a slot."""
    known = frequency > 0
    steps = np.arange(len(frequency))
    cycles = np.interp(steps, steps[known], frequency[known]).cumsum()
    parts = np.array([amplitudes(slot, cycles, n_cycles) for slot in slots])[:, known]
    line = parts.sum(axis=0)
    size = np.linalg.norm(line, axis=1)
    shares = np.clip((parts * line.conj()).real.sum(axis=2) / size**2, 0, 1)
    wave = (line * np.exp(2j * np.pi * cycles[known])[:, None]).real
    return 100 * (shares @ size).max() / size.sum(), min(prd(wave, slot[known]) for slot in slots)


def line_cell(cutoffs, name, order, n_cycles):
    found = [
        scores(slots_of(x, cutoffs), order * truth.astype(float) / rate, n_cycles)
        for x, rate, truth in recordings(name)
    ]
    return "{:.0f} ({:.0f})".format(*np.mean(found, axis=0))


def alpha_cell(cutoffs):
    """The largest share of 8 to 13 Hz in the last two channels, in seven stretches of 20 s."""
    eeg, shares = load("OpenBCI")["X"].reshape(-1, 8).astype(float), []
    for start in range(0, 17_500, 2500):
        slots = slots_of(eeg[start : start + 5000], cutoffs)[:, :, -2:]
        hertz, cross = csd(slots, slots.sum(axis=0)[None], 250, nperseg=500, axis=1)
        alpha = cross[:, (hertz >= 8) & (hertz <= 13)].real.sum(axis=(1, 2))
        shares.append(100 * alpha.max() / alpha.sum())
    return f"{np.median(shares):.0f}, at least {min(shares):.0f}"


def real():
    rows = (
        [name, *(line_cell(cutoffs, *line) for line in LINES.values()), alpha_cell(cutoffs)]
        for name, cutoffs in METHODS.items()
    )
    print_table(["Method", *LINES, "alpha"], rows)


def picture():
    from matplotlib.figure import Figure

    x, rate, _ = next(recordings("CarCabin"))
    hertz, seconds, power = spectrogram(x[:, 0], rate, "hann", 1024, 896, 2048)
    decibels, ax = 10 * np.log10(power / power.max()), Figure((8, 4), layout="tight").subplots()
    ax.pcolormesh(seconds, hertz, decibels, cmap="gray_r", vmin=-50, shading="gouraud")
    curves = vemd(x, cutoffs="track", sampling_rate=rate).cutoffs
    ax.plot(np.arange(len(x)) / rate, curves.T, color="tab:orange", linewidth=1)
    ax.set(yscale="log", ylim=(10, rate / 2), xlabel="Time (s)", ylabel="Frequency (Hz)")
    ax.figure.savefig(IMAGES / "tracked_car.png", dpi=90)


if __name__ == "__main__":
    for section in sys.argv[1:] or ["real"]:
        {"real": real, "picture": picture}[section]()
