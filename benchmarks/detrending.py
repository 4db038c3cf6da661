"""Print the table of docs/selecting.md on detrending. It reads the folder in SKVEMD_DATA."""

import os
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from skvemd import vemd

EDGE = 0.6  # Hz

with np.load(Path(os.environ["SKVEMD_DATA"]) / "ECGWander.npz") as file:
    ecg, rate = file["X"][0], float(file["fs"])


def size(signal, edge, side):
    """The root mean square on one side of a frequency, without the offset."""
    part = sosfiltfilt(butter(4, edge, side, fs=rate, output="sos"), signal, axis=0)
    return np.sqrt(part.var(axis=0).sum())


def row(name, detrended):
    left = size(detrended, EDGE, "low") / size(ecg, EDGE, "low")
    harm = size(detrended - ecg, 2 * EDGE, "high") / size(ecg, 2 * EDGE, "high")
    print(f"| {name} | {100 * left:.0f} % | {100 * harm:.1f} % |")


for name, cutoffs in [("plain sifting", None), ('`"track"`', "track")]:
    result = vemd(ecg, cutoffs=cutoffs, sampling_rate=rate)
    row(f"{name}, without the residue", ecg - result.reconstruct("residue"))
    row(f"{name}, `band=({EDGE}, None)`", result.reconstruct(band=(EDGE, None)))
row(f"`cutoffs=[{EDGE}]`, IMF 1", vemd(ecg, cutoffs=[EDGE], sampling_rate=rate).reconstruct(1))
