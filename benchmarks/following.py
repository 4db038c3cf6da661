"""`follow` beside the tools that people use for each job: its errors, its speed and its pictures.

    python benchmarks/following.py [real] [generated] [blemishes] [breathing] [speed] [pictures]

"real" and "pictures" need the recordings in the folder SKVEMD_DATA. Peers that are not installed
are left out: rota-order, ssqueezepy, librosa and mne.
"""

import os
import sys
import tracemalloc
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, welch
from timing import duration, interleaved, noise, print_machine, print_table

from skvemd import follow, hilbert, vemd
from skvemd.metrics import prd

IMAGES = Path(__file__).parents[1] / "docs" / "images"
LINES = {
    "CarCabin": {"band": (12, 100), "orders": (2, 4, 6)},
    "WristPulse": {"band": (0.8, 3.3)},
    "Speech": {"band": (60, 400), "orders": (1, 2, 3)},
    "DroneGyro": {"band": (40, 450), "orders": (1, 3)},
}


def load(name):
    with np.load(Path(os.environ["SKVEMD_DATA"]) / f"{name}.npz") as file:
        return dict(file)


def recordings(name):
    """Yield each signal with its rate and its true frequency, which is not above 0 if unknown."""
    data = load(name)
    for k, n_times in enumerate(data["length"]):
        yield (
            data["X"][k, :n_times].astype(float),
            float(data["fs"]),
            data["frequency"][k, :n_times],
        )


def by_follow(name, x, rate):
    return follow(x, sampling_rate=rate, **LINES[name]).fundamental


def by_rota(name, x, rate):
    from rota.speed import rpm_from_ridge

    low, high = LINES[name]["band"]
    found = rpm_from_ridge(x, rate, (60 * low, 60 * high), orders=LINES[name]["orders"])
    return np.interp(np.arange(len(x)) / rate, found.t, found.rpm / 60)


def by_ssqueezepy(name, x, rate):
    """The strongest ridge of the lowest order in the first channel, which knows no harmonics."""
    from ssqueezepy import extract_ridges, ssq_cwt

    order = LINES[name]["orders"][0]
    low, high = order * np.array(LINES[name]["band"])
    squeezed, _, hertz, scales = ssq_cwt(x[:, 0], fs=rate)
    kept = (hertz >= low) & (hertz <= high)
    return hertz[kept][extract_ridges(squeezed[kept], scales[kept], parallel=False)[:, 0]] / order


def by_pyin(name, x, rate):
    from librosa import pyin

    (low, high), hop = LINES[name]["band"], round(0.005 * rate)
    options = {"frame_length": round(3 * rate / low), "hop_length": hop, "fill_na": None}
    pitch = pyin(x[:, 0], fmin=low, fmax=high, sr=rate, **options)[0]
    return np.interp(np.arange(len(x)), hop * np.arange(len(pitch)), pitch)


def deviations(name, method):
    """Pool the relative errors at all steps whose frequency is known."""
    return np.concatenate(
        [
            np.abs(method(name, x, rate)[truth > 0] / truth[truth > 0] - 1)
            for x, rate, truth in recordings(name)
        ]
    )


def near_a_motor(method):
    x, rate, _ = next(recordings("DroneGyro"))
    motors = load("DroneGyro")["motor_frequency"][0]
    found = method("DroneGyro", x, rate)[:, np.newaxis]
    return np.mean((np.abs(found - motors) <= 0.05 * motors).any(axis=1))


def pulse_error(has_reference):
    """The mean absolute error in beats a minute, over windows of 8 s that start 2 s apart."""
    errors = []
    for (x, rate, _), truth in zip(
        recordings("WristPulse"), load("WristPulse")["bpm"], strict=True
    ):
        reference = x[:, 2:] if has_reference else None
        result = follow(x[:, :2], reference=reference, sampling_rate=rate, **LINES["WristPulse"])
        size, hop, truth = round(8 * rate), round(2 * rate), truth[np.isfinite(truth)]
        rates = [60 * result.fundamental[hop * k :][:size].mean() for k in range(len(truth))]
        errors.append(np.abs(rates - truth).mean())
    return np.mean(errors)


def true_order(x, cycles_a_step, n_cycles):
    """The wave along a true frequency, whose amplitude is averaged by a Gaussian over cycles."""
    turns = np.cumsum(cycles_a_step, dtype=float)
    carrier, bins = np.exp(2j * np.pi * turns), (8 * turns).astype(int)
    sums = np.zeros((2, bins[-1] + 1), complex)
    np.add.at(sums.T, bins, np.column_stack([(x - x.mean()) / carrier, np.ones(len(x))]))
    total, count = gaussian_filter1d(sums, 8 * n_cycles, mode="constant")
    return 2 * (carrier * np.interp(8 * turns - 0.5, np.arange(len(total)), total / count)).real


def order_errors():
    x, rate, truth = next(recordings("CarCabin"))
    imfs = follow(x, sampling_rate=rate, **LINES["CarCabin"]).imfs[:0:-1, :, 0]
    return [
        prd(true_order(x[:, 0], order * truth / rate, 3 * order), imf)
        for order, imf in zip((2, 4), imfs, strict=True)
    ]


def real():
    def row(title, score, **peers):
        others = [
            f"{name} {score(method)}"
            for name, (method, module) in peers.items()
            if find_spec(module)
        ]
        return [title, score(by_follow), "; ".join(others)]

    rota, squeeze = (by_rota, "rota"), (by_ssqueezepy, "ssqueezepy")
    rows = [
        row(
            "CarCabin: median error of the speed",
            lambda method: f"{100 * np.median(deviations('CarCabin', method)):.2f} %",
            rota=rota,
            ssqueezepy=squeeze,
        ),
        ["CarCabin: error of orders 2 and 4", "{:.0f} and {:.0f} %".format(*order_errors()), ""],
        ["WristPulse: beats a minute", f"{pulse_error(True):.2f}", ""],
        ["WristPulse, without the reference", f"{pulse_error(False):.1f}", ""],
        row(
            "Speech: voiced steps within 5 %",
            lambda method: f"{100 * np.mean(deviations('Speech', method) <= 0.05):.0f} %",
            pYIN=(by_pyin, "librosa"),
        ),
        row(
            "DroneGyro: time within 5 % of a motor",
            lambda method: f"{100 * near_a_motor(method):.0f} %",
            ssqueezepy=squeeze,
        ),
    ]
    print_table(["Recording", "`follow`", "Others"], rows)


def hum_errors(seed, period, n_channels, seconds):
    """What is left of the hum, with the harm to the rest, by `follow` and by MNE's notch."""
    rng, t = np.random.default_rng(seed), np.arange(200 * seconds) / 200
    hertz = 50 + 0.2 * np.sin(2 * np.pi * (t / period + rng.random()))
    hum = 3 * np.sin(2 * np.pi * (np.cumsum(hertz)[:, None] / 200 + rng.random(n_channels)))
    signal = hum + 2 * lfilter([1], [1, -0.9], rng.standard_normal(hum.shape), axis=0)
    errors = [prd(hum, follow(signal, band=(48, 52), sampling_rate=200).imfs[0])]
    if find_spec("mne"):
        from mne.filter import notch_filter

        errors.append(prd(hum, signal - notch_filter(signal.T, 200, 50, verbose=False).T))
    return errors


def pair_error(other, seed):
    """The worse of two lines that two calls take out in a row."""
    t = np.arange(4000) / 200
    lines = np.sin(2 * np.pi * np.array([20 * t, other(t)]))
    rest, found = lines.sum(axis=0) + 0.1 * np.random.default_rng(seed).standard_normal(4000), []
    for _ in lines:
        result = follow(rest, band=(5, 40), sampling_rate=200)
        rest, found = result.reconstruct("residue"), [*found, result.reconstruct(1)]
    return max(min(prd(line, wave) for wave in found) for line in lines)


def generated():
    rows = []
    for period, n_channels, seconds in [
        (20, 4, 120),
        (7, 4, 120),
        (3, 4, 120),
        (20, 1, 120),
        (20, 1, 20),
    ]:
        errors = np.mean(
            [hum_errors(seed, period, n_channels, seconds) for seed in range(5)], axis=0
        )
        title = f"Hum, {seconds} s × {n_channels}, that wanders to and fro in {period} s"
        rows.append([title, *(f"{error:.1f} %" for error in errors)])
    for title, other in [
        ("Two tones 1.1 times apart", lambda t: 22 * t + 0.2),
        ("A sweep across a steady tone", lambda t: 10 * t + 0.6 * t**2),
    ]:
        rows.append([title, f"{np.mean([pair_error(other, seed) for seed in range(5)]):.1f} %", ""])
    print_table(["Signal", "`follow`", "MNE's notch filter"], rows)


def false_alarm(seed, n_missing):
    signal = np.random.default_rng(seed).standard_normal(6000)
    signal[2000:][:n_missing] = np.nan
    return follow(signal, band=(0.05, 0.2), nan_policy="interpolate").converged[0]


def harm(seed, spoil):
    """The error of a hum's wave from a second away from a glitch, over that without the glitch."""
    rng, t = np.random.default_rng(seed), np.arange(15_000) / 500
    hum = np.sin(2 * np.pi * (60 * t + 0.5 * np.sin(t / 3 + seed)))
    signal, away = hum + 0.3 * rng.standard_normal(len(t)), np.abs(t - 13) > 2
    whole, harmed = (
        prd(hum[away], follow(x, band=(58, 62), sampling_rate=500).reconstruct(1)[away])
        for x in (signal, np.r_[signal[:6000], spoil(signal[6000:7000]), signal[7000:]])
    )
    return harmed / whole


def tachometer_error(seed, read):
    t = np.arange(24_000) / 1000
    order = np.sin(4 * np.pi * (20 * t + t**2 / 2))
    signal = order + 0.5 * np.random.default_rng(seed).standard_normal(len(t))
    return prd(
        order, follow(signal, frequency=read(20 + t), orders=2, sampling_rate=1000).reconstruct(1)
    )


def blemishes():
    warnings.filterwarnings("ignore", "No line stands out")
    rows = [
        [
            f"Lines in 500 noises with {n} steps missing",
            sum(false_alarm(seed, n) for seed in range(500)),
        ]
        for n in (0, 1500)
    ]
    for title, spoil in {
        "a spike of 1,000": lambda x: x + 1000 * (np.arange(len(x)) == 500),
        "a dropout of 2 s": np.zeros_like,
        "2 s of clipping": lambda x: x.clip(-0.3, 0.3),
    }.items():
        rows.append(
            [f"Hum away from {title}", f"{max(harm(seed, spoil) for seed in range(20)):.2f}×"]
        )
    for title, read in {
        "exact": lambda speed: speed,
        "0.3 % high": lambda speed: 1.003 * speed,
        "1 % low": lambda speed: 0.99 * speed,
        "held for a second": np.floor,
        "rounded to 1 Hz": np.round,
        "0.15 s late": lambda speed: speed - 0.15,
    }.items():
        worst = max(tachometer_error(seed, read) for seed in range(20))
        rows.append([f"An order whose tachometer is {title}", f"{worst:.1f} %"])
    print_table(["Signal", "`follow`, at worst of 20"], rows)


def breathing_error(seed, depth, noise_level):
    """The recipe of the manual: its error in breaths a minute, and whether it converged."""
    t = np.arange(64 * 120) / 64
    pace = 0.25 * (1 + 0.05 * np.sin(t / 15 + seed))
    chest = depth * np.sin(2 * np.pi * np.cumsum(pace) / 64)
    pulse = (1 + chest) * np.sin(2 * np.pi * np.cumsum(1.2 * (1 + 0.3 * chest)) / 64)
    pulse += noise_level * np.random.default_rng(seed).standard_normal(len(t))
    heart = follow(pulse, band=(0.8, 3.3), bandwidth=1.0, sampling_rate=64)
    traces = np.c_[
        hilbert.instantaneous_amplitude(heart)[0], hilbert.instantaneous_frequency(heart)[0]
    ]
    breath = follow(traces, band=(0.1, 0.5), sampling_rate=64)
    return 60 * np.abs(breath.fundamental - pace).mean(), breath.converged[0]


def breathing():
    warnings.filterwarnings("ignore", "No line stands out")
    rows = []
    for depth, level in [(0.1, 0.2), (0.1, 1.0), (0.0, 0.2)]:
        errors, found = np.transpose([breathing_error(seed, depth, level) for seed in range(100)])
        rows.append([depth, level, f"{np.median(errors):.1f}", int(found.sum())])
    print_table(["Depth", "Noise", "Median error, breaths a minute", "Converged of 100"], rows)


def machine(minutes):
    t = np.arange(120_000 * minutes) / 2000
    phase = 2 * np.pi * np.cumsum(100 + 20 * np.sin(t / 5))[:, None] / 2000 + np.arange(3)
    return np.sin(phase) + 0.5 * np.sin(2 * phase) + 0.5 * noise(len(t), 3)


def speed():
    x, search = machine(1), partial(follow, band=(40, 250), sampling_rate=2000)
    reference = np.random.default_rng(1).standard_normal(x.shape)
    calls = {
        "`follow`": partial(search, x),
        "with three orders": partial(search, x, orders=(1, 2, 3)),
        "with three reference channels": partial(search, x, reference=reference),
        "plain `vemd`": partial(vemd, x),
    }
    if find_spec("ssqueezepy"):
        from ssqueezepy import extract_ridges, ssq_cwt

        def squeeze():
            squeezed, _, _, scales = ssq_cwt(x[:, 0])
            return extract_ridges(squeezed, scales, parallel=False)

        calls["ssqueezepy's transform and ridge, one channel"] = squeeze
    seconds = interleaved(list(calls.values()), 3)
    rows = [
        [name, duration(s), f"{s / seconds[0]:.1f}×"]
        for name, s in zip(calls, seconds, strict=True)
    ]
    print_table(["A minute of three channels at 2 kHz", "Time", "Over `follow`"], rows)

    rows = []
    for minutes in (1, 10, 60):
        call = partial(search, signal := machine(minutes))
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [minutes, duration(interleaved([call], 1)[0] / minutes), f"{peak / signal.nbytes:.1f}×"]
        )
    print_table(["Minutes", "Time for each", "Peak memory over the signal's"], rows)


def pictures():
    from matplotlib import pyplot

    from skvemd.plotting import plot_scalogram

    figure, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
    x, rate, _ = next(recordings("CarCabin"))
    plot_scalogram(follow(x, sampling_rate=rate, **LINES["CarCabin"]), ax=ax)
    figure.savefig(IMAGES / "follow.png", dpi=90)

    data = load("OpenBCI")
    result = follow(data["X"][0], band=(58, 62), times=data["stamps_ms"] / 1000)
    figure, ax = pyplot.subplots(figsize=(7, 3), layout="constrained")
    for label, signal, style in [
        ("Recorded", data["X"][0], {"color": "0.7", "linewidth": 3}),
        ("Residue", result.residue, {"linewidth": 1}),
    ]:
        hertz, power = welch(signal, result.sampling_rate, nperseg=2000, axis=0, average="median")
        ax.semilogy(hertz, power.mean(axis=1), label=label, **style)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (µV² / Hz)", xlim=(0, 80))
    ax.legend()
    figure.savefig(IMAGES / "hum.png", dpi=90)


if __name__ == "__main__":
    print_machine()
    parts = {
        part.__name__: part for part in (real, generated, blemishes, breathing, speed, pictures)
    }
    for name in sys.argv[1:] or ["real", "generated", "blemishes", "breathing", "speed"]:
        parts[name]()
