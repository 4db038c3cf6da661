"""Lines: narrow oscillations, found in a spectrogram and taken out by demodulation.

Frequencies are in cycles a step, and a *bin* is one cycle a window. `extraction` is the way in, and
takes (n_times, n_channels). Below it, signals are (n_channels, n_times).
"""
