"""Slow twins of "any_orientation" and "any_speed", as docs/feature-formulas.md defines them.

A stack has shape (n_imfs + 1, n_times, n_channels). Nothing is imported from the package.
"""

from itertools import combinations

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import hilbert


def triangle(values, middle, reach):
    weights = np.maximum(max(reach, 1) - np.abs(np.arange(len(values)) - middle), 0)
    return np.average(values, weights=weights)


def spectrum(series):
    """The DFT of a faded series over the root of its length, and a function for its bands."""
    n_times, n_padded = len(series), next_fast_len(len(series), True)
    fade = [min((min(t, n_times - 1 - t) + 0.5) / (0.05 * n_times), 1) for t in range(n_times)]
    terms = np.fft.fft(series * fade, n_padded)[: n_padded // 2 + 1] / np.sqrt(n_times)
    return terms, lambda values, centre, reach: triangle(
        values, centre * n_padded, reach * n_padded
    )


def density(series, centre, reach):
    terms, band = spectrum(series)
    return band(np.abs(terms) ** 2, centre, reach)


def lagged(series, lag):
    return sum(series[t] * series[t + lag] for t in range(len(series) - lag)) / len(series)


def split(stack, n_axes):
    """Each sensor's stack, and its spread."""
    sensors = np.split(stack, stack.shape[2] // n_axes, axis=2)
    sizes = [np.sum(sensor**2) / stack.shape[1] for sensor in sensors]
    return sensors, [
        np.sqrt(sensor.sum(axis=0).var(axis=0).sum() + 1e-8 * size + 1e-18 * max(sizes))
        for sensor, size in zip(sensors, sizes, strict=True)
    ]


def levels(stack):
    sensors, spreads = split(stack, 3)
    offsets = [np.linalg.norm(sensor.sum(axis=0).mean(axis=0)) for sensor in sensors]
    return np.hypot(offsets, spreads)


def inner(a, b):
    return np.mean(np.sum(a * b, axis=1))


def slope_of(u):
    return np.diff(u, axis=0, prepend=u[:1])


def slots_of(sensor):
    signal = sensor.sum(axis=0)
    slots = {f"imf{k}": imf for k, imf in enumerate(sensor[:-1], 1)}
    mean = signal.mean(axis=0)
    return slots | {"residue": sensor[-1] - mean, "signal": signal - mean}


def energies(u, spread):
    floor = (1e-3 * spread) ** 2
    return inner(u, u) + floor, inner(slope_of(u), slope_of(u)) + 1e-3 * floor


def shape_of(u, spread):
    moments = u.T @ u / len(u) + (1e-3 * spread) ** 2 / 3 * np.eye(3)
    return moments / np.trace(moments)


def vector_columns(u, spread, up, gravity):
    energy, slope_energy = energies(u, spread)
    a, b, c = np.linalg.eigvalsh(shape_of(u, spread))
    height = u @ up
    row = {
        "log_frequency": np.log(np.sqrt(slope_energy / energy)),
        "breadth": np.sqrt(3 * (a * b + b * c + a * c) + 1e-4),
        "volume": (27 * a * b * c + 1e-6) ** (1 / 3),
        "spin": np.linalg.norm(np.cross(u, slope_of(u)).mean(axis=0))
        / np.sqrt(energy * slope_energy),
        "vertical_share": np.mean(height**2) / energy,
        "slant": np.linalg.norm(height @ (u - np.outer(height, up))) / len(u) / energy,
        "vertical_skewness": np.arcsinh(np.mean(height**3) / energy**1.5),
    }
    parts = {"vertical": height**2, "horizontal": np.sum(u**2, axis=1) - height**2}
    for part, q in parts.items():
        row[f"{part}_log_energy"] = np.log((q.mean() + (1e-3 * spread) ** 2) / gravity**2 + 1e-8)
        for grade, size in enumerate([0.003, 0.03, 0.3], 1):
            row[f"{part}_grade{grade}_activity"] = np.mean(q / (q + (size * gravity) ** 2))
    return row


def signal_columns(x, spread, level, up, gravity, usual_length):
    n_times, y, floor, row = len(x), x - x.mean(axis=0), (1e-3 * spread) ** 2, {}
    pace = np.linalg.norm(slope_of(x), axis=1)
    pace *= spread / np.sqrt(np.mean(pace**2) + floor)
    centres = [0.5 * 2 ** (-b / 4) for b in range(1, 41)]
    for b, centre in enumerate([f for f in centres if f * usual_length >= 1] or centres[:1], 1):
        reach = centre * 2**0.25 - centre
        whole, upright = sum(density(a, centre, reach) for a in y.T), density(y @ up, centre, reach)
        for part, value in {"vertical": upright, "horizontal": whole - upright}.items():
            row[f"{part}_band{b}_log_energy"] = np.log((reach * value + floor) / gravity**2 + 1e-8)
        row[f"band{b}_relative_rms"] = np.sqrt(whole) / spread
        row[f"band{b}_pace_rms"] = np.sqrt(density(pace - pace.mean(), centre, reach)) / spread
    for lag in [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128]:
        row[f"lag{lag}_autocorrelation"] = sum(lagged(axis, lag) for axis in y.T) / spread**2

    traces = {
        "length": np.linalg.norm(x, axis=1),
        "vertical": x @ up,
        "horizontal": np.linalg.norm(x - np.outer(x @ up, up), axis=1),
        "pace": pace,
    }
    for name, trace in traces.items():
        for s in range(8):
            mean = triangle(trace, s * n_times / 7 - 0.5, n_times / 7)
            row[f"{name}_time{s + 1}_level"] = mean / (spread if name == "pace" else level)
        for delay in [1, 2, 4, 8, 16, 32]:
            lag = min(delay, n_times // 2)
            d = np.array([trace[t] - trace[t - lag] for t in range(lag, n_times)])
            large, start = d**2 / (d**2 + (0.3 * gravity) ** 2), f"{name}_lag{delay}"
            row[f"{start}_change"] = np.abs(d).mean() / np.sqrt(trace.var() + 0.1 * spread**2)
            row[f"{start}_evenness"] = np.abs(d).mean() / np.sqrt(np.mean(d**2) + floor)
            row[f"{start}_rise_activity"] = np.mean(large * (d > 0))
            row[f"{start}_fall_activity"] = np.mean(large * (d < 0))
    return row


def any_orientation(stack, training):
    (sensors, spreads), own = split(stack, 3), levels(stack)
    usual = np.exp(np.median(np.log([levels(other) for other in training]), axis=0))
    mean = sensors[0].sum(axis=0).mean(axis=0)
    weight = np.clip(8 * np.linalg.norm(mean) / own[0] - 1, 0, 1)
    up = weight * mean / np.linalg.norm(mean) if weight else np.zeros(3)
    row = {}
    for n, (sensor, spread) in enumerate(zip(sensors, spreads, strict=True)):
        gravity, slots = own[n] ** weight * usual[n] ** (1 - weight), slots_of(sensor)
        for slot, u in slots.items():
            found = vector_columns(u, spread, up, gravity)
            if slot != "signal":
                found["alignment"] = np.trace(
                    shape_of(u, spread) @ shape_of(slots["signal"], spread)
                )
            row |= {f"{slot}_sensor{n}_{name}": value for name, value in found.items()}
            if n:
                first, energy = slots_of(sensors[0])[slot], energies(u, spread)[0]
                sizes = np.sqrt(np.multiply(energies(first, spreads[0]), energy))
                lead = (inner(slope_of(first), u) - inner(first, slope_of(u))) / 2
                row[f"{slot}_sensor0_sensor{n}_in_phase"] = inner(first, u) / sizes[0]
                row[f"{slot}_sensor0_sensor{n}_quadrature"] = lead / sizes[1]
        found = signal_columns(sensor.sum(axis=0), spread, own[n], up, gravity, training.shape[2])
        row |= {f"sensor{n}_{name}": value for name, value in found.items()}
    return row


def swing_of(imf, spread):
    """An IMF's amplitude over its mean, less 1."""
    power = np.abs(hilbert(imf, next_fast_len(max(len(imf), 4), True))) ** 2 / 2
    blocks = [power[4 * b : 4 * b + 4].mean() for b in range(max(len(imf) // 4, 1))]
    amplitude = np.sqrt(np.array(blocks) + (1e-3 * spread) ** 2)
    return amplitude / amplitude.mean() - 1


def line_pairs(swings):
    centres = [0.4]
    while centres[-1] * 2 ** (-2 / 24) * len(swings[0]) >= 4 - 1e-9:
        centres.append(centres[-1] * 2 ** (-1 / 24))
    spectra = [spectrum(swing) for swing in swings]
    power, band = np.mean([np.abs(terms) ** 2 for terms, _ in spectra], axis=0), spectra[0][1]
    logs = np.log([band(power, f, f * 2 ** (1 / 24) - f) + 1e-6 for f in centres])
    lines = np.array([max(log - triangle(logs, j, 18), 0) ** 2 for j, log in enumerate(logs)])
    return [lagged(lines - lines.mean(), lag) / (lines.var() + 0.01) for lag in range(1, 49)]


def any_speed(stack):
    n_channels, spreads, row, swings = stack.shape[2], split(stack, 1)[1], {}, []
    for k, imf in enumerate(stack[:-1], 1):
        for c, spread in enumerate(spreads):
            energy = np.mean(imf[:, c] ** 2) + (1e-3 * spread) ** 2
            row[f"imf{k}_ch{c}_log_share"] = np.log(energy / np.sum(np.square(spreads)))
    for k, imf in enumerate(stack[:-1][:8], 1):
        swings.append([])
        for c, spread in enumerate(spreads):
            swing = swing_of(imf[:, c], spread)
            depth = np.sqrt(swing.var() + 1e-4)
            swings[-1].append(swing / depth)
            row[f"imf{k}_ch{c}_log_depth"] = np.log(depth)
            row[f"imf{k}_ch{c}_amplitude_skewness"] = np.arcsinh(np.mean(swing**3) / depth**3)
    for (k, one), (m, other) in combinations(enumerate(swings, 1), 2):
        row[f"imf{k}_imf{m}_amplitude_correlation"] = np.mean(np.multiply(one, other))
    for r, value in enumerate(np.mean([line_pairs(each) for each in swings], axis=0), 1):
        row[f"ratio{r}_line_pairs"] = value

    centres = [0.5 * (1 - b / 48) ** 1.5 for b in range(48)]
    zones = [(centres[b], centres[b - 1] - centres[b]) for b in range(1, 48)]
    signal = stack.sum(axis=0)
    terms, bands = zip(*map(spectrum, ((signal - signal.mean(axis=0)) / spreads).T), strict=True)
    power, band = np.abs(terms) ** 2 + 1e-6, bands[0]
    for c in range(n_channels):
        logs = [band(np.log(power[c]), *zone) for zone in zones]
        row |= {f"ch{c}_band{b}_background": v - np.mean(logs) for b, v in enumerate(logs, 1)}
    for i, j in combinations(range(n_channels), 2):
        if min(j - i, n_channels - j + i) <= 3:
            turn = terms[i] * terms[j].conj() / np.sqrt(power[i] * power[j])
            for b, zone in enumerate(zones, 1):
                row[f"ch{i}_ch{j}_band{b}_phase_cosine"] = band(turn.real, *zone)
                row[f"ch{i}_ch{j}_band{b}_phase_sine"] = band(turn.imag, *zone)
    return row
