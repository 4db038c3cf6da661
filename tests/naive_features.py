"""Every feature of one stack, straight from docs/feature-formulas.md: slow and obvious."""

import itertools

import numpy as np
from scipy.signal import hilbert
from scipy.stats import entropy


def instantaneous_frequency(z):
    """In cycles per time step, for one analytic signal."""
    frequency = np.zeros(len(z))
    for t in range(len(z)):
        steps = [z[s + 1] * np.conj(z[s]) for s in (t - 1, t) if 0 <= s < len(z) - 1]
        frequency[t] = abs(np.angle(sum(steps))) / (2 * np.pi)
    return frequency


def pairs(n_channels):
    every_pair = itertools.combinations(range(n_channels), 2)
    return [(i, j) for i, j in every_pair if min(j - i, n_channels - (j - i)) <= 3]


def shifted(x, steps):
    return np.array([x[min(max(t + steps, 0), len(x) - 1)] for t in range(len(x))])


def window_weights(pace, n_segments):
    ticks = pace / pace.sum()
    clock = np.array([ticks[:t].sum() + ticks[t] / 2 for t in range(len(ticks))])
    for segment in range(n_segments):
        weights = ticks * np.maximum(0, 1 - abs(clock * (n_segments - 1) - segment))
        yield segment + 1, weights / max(weights.sum(), 1e-3)


def direction(vectors):
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.maximum(length, length.mean() / 4)


def features(stack, fs):
    """Map each column's name to its value, for a stack with no silent IMF or dead channel."""
    signal = stack.sum(axis=0)
    floor = 1e-3 * abs(signal - signal.mean(axis=0)).mean(axis=0)
    return dict(
        itertools.chain(
            _waveform(stack[:-1], floor),
            _analytic(stack[:-1], floor, fs),
            _trend(stack[-1], fs),
            _latest(stack),
            _distribution(signal),
            _lags(signal, floor),
            _trajectory(signal, floor),
        )
    )


def _waveform(imfs, floor):
    n_times = imfs.shape[1]
    for k, imf in enumerate(imfs, 1):
        for c, x in enumerate(imf.T):
            name, energy = f"imf{k}_ch{c}", np.mean(x**2)
            yield f"{name}_log_energy", np.log(max(energy, floor[c] ** 2))
            yield f"{name}_relative_energy", np.sum(x**2) / np.sum(imfs[..., c] ** 2)
            yield f"{name}_skewness", np.mean(x**3) / energy**1.5
            yield f"{name}_kurtosis", np.mean(x**4) / energy**2
            yield f"{name}_entropy", entropy(x**2, base=n_times)
            for s, w in window_weights(np.ones(n_times), 4):
                yield f"{name}_segment{s}_log_energy", np.log(max(w @ x**2, floor[c] ** 2))
        eigenvalues = [*np.linalg.eigvalsh(imf.T @ imf)[::-1], 0, 0]
        yield f"imf{k}_linearity", 1 - eigenvalues[1] / eigenvalues[0]
        yield f"imf{k}_planarity", 1 - 2 * eigenvalues[2] / (eigenvalues[0] + eigenvalues[1])


def _analytic(imfs, floor, fs):
    n_channels = imfs.shape[2]
    centres = np.log(0.5 / np.sqrt(2) ** np.arange(12, 0, -1))
    bands = np.zeros((12, n_channels))
    for k, imf in enumerate(imfs, 1):
        z = hilbert(imf, axis=0)
        power = abs(z) ** 2 / 2
        frequency = np.column_stack([instantaneous_frequency(column) for column in z.T])
        yield f"imf{k}_joint_frequency", fs * np.average(frequency, weights=power)
        for c in range(n_channels):
            mean = np.average(frequency[:, c], weights=power[:, c])
            variance = np.average((frequency[:, c] - mean) ** 2, weights=power[:, c])
            yield f"imf{k}_ch{c}_mean_frequency", fs * mean
            yield f"imf{k}_ch{c}_bandwidth", fs * np.sqrt(variance)
            for b in range(12):
                share = np.interp(np.log(frequency[:, c] + 1e-300), centres, np.eye(12)[11 - b])
                bands[b, c] += np.mean(share * power[:, c])
        for i, j in pairs(n_channels):
            gamma = np.vdot(z[:, j], z[:, i]) / np.linalg.norm(z[:, i]) / np.linalg.norm(z[:, j])
            name = f"imf{k}_ch{i}_ch{j}"
            yield f"{name}_in_phase", gamma.real
            yield f"{name}_quadrature", gamma.imag
            yield f"{name}_coherence", abs(gamma)
            yield f"{name}_phase", np.angle(gamma)
    for b, c in np.ndindex(bands.shape):
        yield f"band{b + 1}_ch{c}_log_energy", np.log(max(bands[b, c], floor[c] ** 2))
        total = max(bands[b].sum(), np.sum(floor**2))
        yield f"band{b + 1}_ch{c}_relative_rms", np.sqrt(bands[b, c] / total)


def _trend(residue, fs):
    for c, x in enumerate(residue.T):
        yield f"residue_ch{c}_level", x.mean()
        yield f"residue_ch{c}_slope", np.polyfit(np.arange(len(x)) / fs, x, 1)[0]


def _latest(stack):
    for k, c in np.ndindex(len(stack), stack.shape[2]):
        name, x = f"imf{k + 1}" if k < len(stack) - 1 else "residue", stack[k, :, c]
        yield f"{name}_ch{c}_latest_value", x[-1]
        yield f"{name}_ch{c}_latest_slope", x[-1] - x[-2] if len(x) > 1 else 0
        yield f"{name}_ch{c}_latest_bend", x[-1] - 2 * x[-2] + x[-3] if len(x) > 2 else 0


def _distribution(signal):
    for (c, x), p in itertools.product(enumerate(signal.T), (0, 10, 25, 50, 75, 90, 100)):
        slope = shifted(x, 1) - shifted(x, -1)
        yield f"p{p}_ch{c}_level", np.percentile(x, p)
        yield f"p{p}_ch{c}_relative_slope", np.percentile(slope, p) / np.sqrt(np.mean(slope**2))


def _lags(signal, floor):
    for lag in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32):
        a, b = (shifted(signal, lag) - signal).T, (signal - shifted(signal, -lag)).T
        for c in range(len(a)):
            yield f"lag{lag}_ch{c}_log_change", np.log(max(abs(a[c]).mean(), floor[c]))
            yield f"lag{lag}_ch{c}_log_bend", np.log(max(abs(a[c] - b[c]).mean(), floor[c]))
        size = np.sqrt(np.mean(a**2 + b**2, axis=1))
        for i, j in pairs(len(a)):
            area = np.mean(b[i] * a[j] - b[j] * a[i])
            yield f"lag{lag}_ch{i}_ch{j}_rotation", area / (size[i] * size[j])


def _trajectory(signal, floor):
    n_times, n_channels = signal.shape
    mean, reach = signal.mean(axis=0), max(1, round(n_times / 40))
    stride = shifted(signal, reach) - shifted(signal, -reach)
    centred, p, h = (signal - mean).T, direction(signal - mean).T, direction(stride).T
    for s, w in window_weights(np.ones(n_times), 8):
        for c in range(n_channels):
            yield f"time{s}_ch{c}_deviation", w @ centred[c]
            yield f"time{s}_ch{c}_bearing", w @ p[c]
            yield f"time{s}_ch{c}_abs_bearing", w @ abs(p[c])
            yield f"time{s}_ch{c}_heading", w @ h[c]
    for s, w in window_weights(np.linalg.norm(stride, axis=1), 8):
        for c in range(n_channels):
            yield f"path{s}_ch{c}_level", mean[c] + w @ centred[c]
            yield f"path{s}_ch{c}_bearing", w @ p[c]
            yield f"path{s}_ch{c}_log_stride", np.log(max(w @ abs(stride[:, c]), floor[c]))
        for i, j in pairs(n_channels):
            yield f"path{s}_ch{i}_ch{j}_bearing_product", w @ (p[i] * p[j])
            yield f"path{s}_ch{i}_ch{j}_heading_product", w @ (h[i] * h[j])
            yield f"path{s}_ch{i}_ch{j}_rotation", w @ (p[i] * h[j] - p[j] * h[i])
    directions = {"bearing": p, "heading": h}
    for pair, a, b in itertools.product(pairs(n_channels), directions, directions):
        for i, j in (pair, pair[::-1]):
            yield f"ch{i}_ch{j}_{a}_by_abs_{b}", np.mean(directions[a][i] * abs(directions[b][j]))
