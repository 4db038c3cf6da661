"""Slow and obvious twins of EEMD and CEEMDAN, as in the papers. `noise` has a row a trial."""

import naive
import numpy as np


def emd(x, n_imfs, **options):
    """The first IMFs of a 1-D signal; zeros where it has run out."""
    found, _ = naive.decompose(x[:, None], np.ones((1, 1)), n_imfs, **options)
    return np.array([imf[:, 0] for imf in found] + [0 * x] * (n_imfs - len(found)))


def eemd(x, noise, level, n_imfs, **options):
    """Wu and Huang 2009: the mean IMFs, and the mean residue."""
    trials = x + level * x.std() * noise
    imfs = np.mean([emd(trial, n_imfs, **options) for trial in trials], axis=0)
    return imfs, trials.mean(axis=0) - imfs.sum(axis=0)


def unit(mode):
    return mode / mode.std() if mode.any() else mode


def oscillates(x, periodic=False, **_):
    return sum(map(len, naive.extrema(x, periodic))) >= 3


def original_ceemdan(x, noise, level, n_imfs, **options):
    """Torres et al. 2011, with one signal-to-noise ratio at all stages."""
    added = [[w, *map(unit, emd(w, n_imfs, **options))] for w in noise]
    imfs, rest = [], x
    while len(imfs) < n_imfs and (not imfs or oscillates(rest, **options)):
        trials = [rest + level * rest.std() * modes[len(imfs)] for modes in added]
        imfs.append(np.mean([emd(trial, 1, **options)[0] for trial in trials], axis=0))
        rest = rest - imfs[-1]
    return np.array(imfs), rest


def improved_ceemdan(x, noise, level, n_imfs, **options):
    """Colominas et al. 2014."""
    added = [emd(w, n_imfs, **options) for w in noise]
    imfs, rest = [], x
    while len(imfs) < n_imfs and (not imfs or oscillates(rest, **options)):
        means = []
        for modes in added:
            beta = level * rest.std() if imfs else level * x.std() / modes[0].std()
            trial = rest + beta * modes[len(imfs)]
            means.append(trial - emd(trial, 1, **options)[0])
        imfs.append(rest - np.mean(means, axis=0))
        rest = np.mean(means, axis=0)
    return np.array(imfs), rest
