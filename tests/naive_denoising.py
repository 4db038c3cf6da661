"""Shrinking as plain formulas, for one chunk of IMFs."""

import numpy as np


def halve(x):
    padded = np.pad(x, (1, 2), "reflect")
    return np.convolve(padded, np.array([1, 3, 3, 1]) / 8, "valid")[::2]


def double(x, length):
    return np.interp(np.arange(length), 2 * np.arange(len(x)) + 0.5, x)


def pyramid(x, n_halvings):
    levels = [x]
    for _ in range(n_halvings):
        levels.append(halve(levels[-1]))
    return levels


def bring_up(x, finer):
    for level in finer[::-1]:
        x = double(x, len(level))
    return x


def gain(guide, noise, halvings, bars, absent):
    levels, short = pyramid(guide**2 / noise + absent, halvings[-1]), halvings[0]
    if bars is None:
        return bring_up(levels[short] / (levels[short] + 1), levels[:short])
    brief, lasting = (
        np.maximum(1 - bar / levels[k], 0) for k, bar in zip(halvings, bars, strict=True)
    )
    return bring_up(np.sqrt(brief * bring_up(lasting, levels[short:-1])), levels[:short])


def sum_noise(imfs, guides, into, back, noise, halvings, bars, absent):
    """Return the noise, and the mean squared gain of each IMF and axis."""
    total, kept = 0.0, []
    for k, imf in enumerate(imfs):
        own_bars = None if bars is None else bars[k]
        rows = zip(into[k] @ guides[k], noise[k], strict=True)
        gains = np.array([gain(row, level, halvings[k], own_bars, absent) for row, level in rows])
        total = total + back[k] @ ((1 - gains) * (into[k] @ imf))
        kept.append(np.mean(gains**2, axis=1))
    return total, np.array(kept)
