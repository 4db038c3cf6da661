"""Slow, obvious twins of the line search's kernel and of its spline fit."""

import itertools

import numpy as np
from scipy.interpolate import BSpline


def path_total(reward, toll, path):
    moves = np.abs(np.diff(path)).astype(int)
    if (moves >= len(toll)).any():
        return -np.inf
    return sum(row[place] for row, place in zip(reward, path, strict=True)) - toll[moves].sum()


def richest_total(reward, toll):
    """Try every path."""
    paths = itertools.product(range(reward.shape[1]), repeat=len(reward))
    return max(path_total(reward, toll, path) for path in paths)


def fit_amplitudes(signal, carriers, weight, spacing, penalty):
    """Solve the penalised least squares of cubic splines with dense matrices."""
    n_times = signal.shape[1]
    n_knots = -(-n_times // spacing) + 3
    places = (np.arange(n_times) + 0.5) / spacing
    splines = BSpline.design_matrix(places, np.arange(-3.0, n_knots + 1), 3).toarray()
    design = np.hstack([(np.sqrt(weight) * carrier)[:, None] * splines for carrier in carriers])
    rough = np.kron(np.eye(len(carriers)), np.sqrt(penalty) * np.diff(np.eye(n_knots), 3, axis=0))
    targets = np.vstack([(np.sqrt(weight) * signal).T, np.zeros((len(rough), len(signal)))])
    solution = np.linalg.lstsq(np.vstack([design, rough]), targets, rcond=None)[0]
    return np.array([(splines @ part).T for part in np.split(solution, len(carriers))])
