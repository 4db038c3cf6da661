"""The groups of "extended", and `means`, straight from docs/feature-formulas.md: slow and obvious.

Stacks are (n_slots, n_times, n_channels), with no constant channel and no ties.
"""

import itertools
from collections import Counter

import numpy as np
from scipy.fft import next_fast_len
from scipy.linalg import logm, sqrtm
from scipy.stats import entropy

HEIGHTS = (-1.5, -0.75, -0.25, 0.25, 0.75, 1.5)


def triangle(places, centre, reach):
    weights = np.maximum(0, reach - abs(places - centre))
    return weights / weights.sum()


def windows(x, count):
    spacing = len(x) / (count - 1)
    places = np.arange(len(x)) + 0.5
    return np.array([triangle(places, s * spacing, max(spacing, 1)) @ x for s in range(count)])


def band_power(x, bands):
    """Average the periodogram of each column of x over triangles."""
    n, middle = next_fast_len(len(x), real=True), np.arange(len(x)) + 0.5
    taper = np.minimum(1, np.minimum(middle, len(x) - middle) / (0.05 * len(x)))
    f = np.arange(n // 2 + 1) / n
    power = abs(np.exp(-2j * np.pi * np.outer(f, np.arange(len(x)))) @ (x.T * taper).T) ** 2
    return np.array([triangle(f, centre, max(reach, 1 / n)) @ power for centre, reach in bands])


def parts(stack):
    """Return the IMFs, the deviation and the slope by name, the mean and the floor."""
    x = stack.sum(axis=0)
    named = {f"imf{k}": imf for k, imf in enumerate(stack[:-1], 1)}
    named |= {"signal": x - x.mean(axis=0), "slope": np.diff(x, axis=0, prepend=x[:1])}
    return named, x.mean(axis=0), 1e-3 * x.std(axis=0)


def increments(x):
    for lag in (1, 2, 4, 8, 16, 32):
        before = np.maximum(np.arange(len(x)) - lag, 0)
        change = x - x[before]
        yield from {f"change{lag}": change, f"bend{lag}": change - change[before]}.items()


def leading(matrix, count):
    values, vectors = np.linalg.eigh(matrix)
    rows = [v * np.sign(v[abs(v).argmax()]) for v in vectors.T[::-1][:count]]
    return values[::-1][:count], np.array(rows)


class Reference:
    """What is learnt from the stacks that fit chose, in the user's unit."""

    def __init__(self, stacks):
        self.n_times, self.n_channels = stacks[0].shape[1:]
        named, means, floors = zip(*map(parts, stacks), strict=True)
        self.unit = np.exp(np.median(np.log(1e3 * np.max(floors, axis=1))))
        self.level = np.median(means, axis=0)
        self.whitening, self.energies, moments = {}, {}, {}
        for name in named[0]:
            each = [
                sample[name].T @ sample[name] / self.n_times + np.diag(floor**2)
                for sample, floor in zip(named, floors, strict=True)
            ]
            size = np.exp(np.median([np.log(np.trace(m)) for m in each]))
            moments[name] = size * np.mean([m / np.trace(m) for m in each], axis=0)
            self.whitening[name] = self._whitening(moments[name])
            self.energies[name] = np.array([np.diag(m) for m in each])
        self.spread = {
            "signal": np.median(self.energies["signal"] + (means - self.level) ** 2, axis=0) ** 0.5,
            "slope": np.median(self.energies["slope"], axis=0) ** 0.5,
        }
        changes = [dict(increments(sample["signal"])) for sample in named]
        for name in changes[0]:
            energies = [np.mean(c[name] ** 2) + f**2 for c, f in zip(changes, floors, strict=True)]
            self.spread[name] = np.median(energies) ** 0.5
        is_wide = self.n_channels > 3
        self.leads = leading(moments["signal"], 3)[1] if is_wide else np.eye(self.n_channels)

    def _whitening(self, moments):
        scale = np.diag(np.diag(moments) ** -0.5)
        values, rows = leading(scale @ moments @ scale, 16)
        values = np.maximum(values, 1e-3)
        if self.n_channels > 16:
            return np.diag(values**-0.5) @ rows @ scale
        return np.linalg.inv(sqrtm(rows.T @ np.diag(values) @ rows)) @ scale

    def axis_names(self, most):
        if self.n_channels > most:
            return [f"pc{a}" for a in range(1, most + 1)]
        return [f"ch{c}" for c in range(self.n_channels)]


def features(stack, reference):
    named, mean, floor = parts(stack)
    imfs = {name: rows for name, rows in named.items() if name.startswith("imf")}
    return dict(
        itertools.chain(
            _tangent(named, floor, reference),
            _thresholds(imfs, floor, reference),
            _amplitude(imfs, floor, reference),
            _fine_spectrum(named["slope"], reference),
            _ordinal(named["signal"], floor),
            _levels(named["signal"] + mean, named["slope"], reference),
            _route(named["signal"], mean, floor.max(), reference),
        )
    )


def _tangent(named, floor, reference):
    axes = reference.axis_names(16)
    for name, u in named.items():
        W = reference.whitening[name]
        M = W @ u.T @ u @ W.T / len(u) + np.diag(W**2 @ floor**2)
        L = logm(M + 0.01 * np.mean(np.diag(M)) * np.eye(len(M)))
        for i, axis in enumerate(axes):
            yield f"{name}_{axis}_tangent_variance", L[i, i]
            for j in range(i + 1, len(axes)):
                yield f"{name}_{axis}_{axes[j]}_tangent_covariance", L[i, j]


def _thresholds(imfs, floor, reference):
    for name, u in imfs.items():
        trained = np.log(reference.energies[name])
        usual_rms = np.exp(np.median(trained, axis=0) / 2)
        for c, (g, factor) in itertools.product(range(u.shape[1]), enumerate((0.25, 1, 4), 1)):
            yield f"{name}_ch{c}_grade{g}_occupancy", np.mean(abs(u[:, c]) > factor * usual_rms[c])
        if u.shape[1] == 1:
            for h, height in enumerate(HEIGHTS, 1):
                yield f"{name}_ch0_height{h}_occupancy", np.mean(u > height * usual_rms)
        trained -= trained.mean(axis=1, keepdims=True)
        logs = np.log(np.maximum(np.mean(u**2, axis=0), floor**2))
        spread = max(np.std(trained - trained.mean(axis=0)), 0.1)
        for c, z in enumerate((logs - logs.mean() - trained.mean(axis=0)) / spread):
            if u.shape[1] > 1:
                yield f"{name}_ch{c}_lower_balance", np.tanh(2 * (z + 0.6))
                yield f"{name}_ch{c}_upper_balance", np.tanh(2 * (z - 0.6))


def _amplitude(imfs, floor, reference):
    rates = np.geomspace(1 / 8, min(1.5 / reference.n_times, 1 / 32), 6)
    bands = [(rate, rate * (1 - rates[1] / rates[0])) for rate in rates]
    for name, u in imfs.items():
        z = u / np.maximum(np.sqrt(np.mean(u**2, axis=0)), floor)
        yield f"{name}_pooled_skewness", np.mean(np.arcsinh(np.mean(z**3, axis=0)))
        yield f"{name}_pooled_kurtosis", np.mean(np.log(1 + np.mean(z**4, axis=0)))
        slope = np.gradient(z, axis=0)
        omega = np.linalg.norm(slope, axis=0) / np.linalg.norm(z, axis=0)
        a = np.sqrt(np.mean(z**2 + (slope / omega) ** 2, axis=1) / 2)
        for s, value in enumerate(windows(a, 10), 1):
            yield f"{name}_window{s}_amplitude", value
        for r, power in enumerate(band_power(a - a.mean(), bands), 1):
            yield f"{name}_rate{r}_modulation", np.sqrt(power / len(a))


def _fine_spectrum(slope, reference):
    """For the lengths, up to about 800, whose bins need no thinning."""
    bands, f = [], 0.5
    while f * reference.n_times > 1.499:
        bands.append((f, max(f * (1 - 2 ** (-1 / 24)), 1 / reference.n_times)))
        f -= bands[-1][1]
    v = slope @ reference.whitening["slope"].T
    M = v.T @ v
    v = v @ np.linalg.inv(sqrtm(M + 1e-3 * np.mean(np.diag(M)) * np.eye(len(M))))
    power = band_power(v, bands).sum(axis=1)
    logs = np.log(power / power.mean() + 1e-6)
    for b in range(len(bands)):
        around = triangle(np.arange(len(bands)), b, 14) @ logs
        yield f"bin{b + 1}_relative_rms", np.sqrt(power[b] / power.mean())
        yield f"bin{b + 1}_prominence", max(logs[b] - around, 0)


def _ordinal(x, floor):
    for lag in (1, 2, 4, 8, 16, 32):
        reach, counts = min(lag, len(x) // 3), Counter()
        for c, t in np.ndindex(x.shape[1], len(x) - 2 * reach):
            a, b, d = x[[t, t + reach, t + 2 * reach], c]
            first, second, higher = np.array([b - a, d - b, d - a]) > floor[c] / 100
            counts[first, second, higher and first != second] += 1
        yield f"lag{lag}_rising_share", counts[True, True, False] / counts.total()
        yield f"lag{lag}_falling_share", counts[False, False, False] / counts.total()
        yield f"lag{lag}_permutation_entropy", entropy(list(counts.values()), base=6)


def _levels(x, slope, reference):
    series = {"signal": x - reference.level, "slope": slope}
    for name, rows in (series | dict(increments(x) if x.shape[1] == 1 else ())).items():
        for h, height in enumerate(HEIGHTS, 1):
            for c, share in enumerate(np.mean(rows > height * reference.spread[name], axis=0)):
                yield f"{name}_ch{c}_height{h}_dwell", share
    for (s, c), value in np.ndenumerate(windows(x, 16)):
        yield f"ch{c}_slice{s + 1}_mean", value
    whitened = (x - reference.level) @ reference.whitening["signal"].T
    for (s, a), value in np.ndenumerate(windows(whitened, 8)):
        yield f"{reference.axis_names(16)[a]}_time{s + 1}_whitened_mean", value


def _route(deviation, mean, floor, reference):
    def direction(vectors):
        length = np.linalg.norm(vectors, axis=1, keepdims=True)
        return vectors / np.maximum(length, max(length.mean() / 4, floor))

    y, axes = windows(deviation @ reference.leads.T, 32), reference.axis_names(3)
    padded = np.vstack([y[0], y, y[-1]])
    v = padded[2:] - padded[:-2]
    b, h = direction(y).T, direction(v).T
    ticks = np.linalg.norm(v, axis=1) + floor / 100
    ticks /= ticks.sum()
    for s in range(8):
        w = ticks * np.maximum(0, 1 - abs(7 * (ticks.cumsum() - ticks / 2) - s))
        w, stage = w / max(w.sum(), 1e-3), f"stage{s + 1}"
        for i, axis in enumerate(axes):
            level, stride = w @ (y[:, i] + reference.leads[i] @ mean), w @ abs(v[:, i])
            yield f"{axis}_{stage}_level", level / reference.unit
            yield f"{axis}_{stage}_log_stride", np.log(max(stride, floor) / reference.unit)
            yield f"{axis}_{stage}_bearing", w @ b[i]
            yield f"{axis}_{stage}_heading", w @ h[i]
            yield f"{axis}_time{s + 1}_heading", windows(h[i], 8)[s]
        for i, j in itertools.combinations(range(len(axes)), 2):
            pair = f"{axes[i]}_{axes[j]}_{stage}"
            yield f"{pair}_bearing_product", w @ (b[i] * b[j])
            yield f"{pair}_heading_product", w @ (h[i] * h[j])
            yield f"{pair}_rotation", w @ (b[i] * h[j] - b[j] * h[i])
