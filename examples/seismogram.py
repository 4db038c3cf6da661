"""Decompose a three-component seismogram, and save pictures of it in ./figures.

The recording is ObsPy's example: a local event at station BW.RJOB on 2009-08-24.
"""

from pathlib import Path

import numpy as np
import obspy

from skvemd import vemd
from skvemd.hilbert import mean_frequency
from skvemd.plotting import plot_hilbert_spectrum, plot_imfs, plot_trajectory

stream = obspy.read()
signal = np.column_stack([trace.data for trace in stream])
names, rate = [trace.stats.channel for trace in stream], stream[0].stats.sampling_rate

result = vemd(signal, n_imfs=5)
for k, frequencies in enumerate(mean_frequency(result.imfs, sampling_rate=rate), start=1):
    print(
        f"IMF {k}:", ", ".join(f"{n} {f:.1f} Hz" for n, f in zip(names, frequencies, strict=True))
    )

folder = Path("figures")
folder.mkdir(exist_ok=True)
axes = plot_imfs(result, sampling_rate=rate, channel_names=names)
axes[0, 0].figure.savefig(folder / "seismogram_imfs.png")
plot_hilbert_spectrum(result, sampling_rate=rate).figure.savefig(folder / "seismogram_spectrum.png")
ax = plot_trajectory(result.imfs[2, :900], sampling_rate=rate, channel_names=names)
ax.figure.savefig(folder / "seismogram_trajectory.png")
print(f"Saved three pictures in {folder}/")
