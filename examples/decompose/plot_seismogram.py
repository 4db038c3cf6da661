"""
Decompose a seismogram from ObsPy
=================================

ObsPy's example recording is a local earthquake, measured in three components at station BW.RJOB
on 24 August 2009. :func:`~skvemd.vemd` takes the rate and the channel names from the ``Stream``.
"""

import matplotlib.pyplot as plt
import obspy

from skvemd import VEMDTransformer, vemd
from skvemd.plotting import plot_hilbert_spectrum, plot_imfs, plot_trajectory

stream = obspy.read()
result = vemd(stream, cutoffs="track", n_imfs=5)
print(result.summary())
plot_imfs(result)

# %%
# The :doc:`Hilbert spectrum </hilbert>` shows the power of all IMFs over time and frequency.

plot_hilbert_spectrum(result)

# %%
# Separate the event from the slow ground motion
# ----------------------------------------------
# With cut-offs at 20 Hz and 1 Hz, IMF 2 is the band between them. The picture shows the path of
# the ground in that band during the event's first second.

bands = vemd(stream, cutoffs=[20, 1])
event = bands.to_xarray().imfs.sel(imf=2)
plot_trajectory(event.sel(time=slice(4.5, 5.5)))
plt.show()

# %%
# ``like=stream`` returns the band as a ``Stream`` with the original headers and units.

print(bands.reconstruct(2, like=stream))

# %%
# Bridge a gap
# ------------
# ObsPy's ``merge`` masks the missing part of a trace, and ``nan_policy="interpolate"`` fills it.

start = stream[0].stats.starttime
with_gap = stream.copy().cutout(start + 20, start + 20.5).merge()
print(vemd(with_gap, cutoffs=[20, 1], nan_policy="interpolate").imfs.shape)

# %%
# Make a table of features
# ------------------------
# A list of streams is a batch, whose traces are matched by their channel codes. Here we use slices
# of the one recording in place of many events.

slices = list(stream.slide(window_length=5, step=5))
emd = VEMDTransformer(cutoffs=[20, 1], features="energy", sampling_rate=None, channel_names="auto")
table = emd.set_output(transform="pandas").fit_transform(slices)
print(table.iloc[:, :3].round(2))
