"""The tracker: cut-offs that follow the oscillations of one signal. `tracker` is the way in.

Places are bands of the scalogram, so higher is slower. Levels are natural logarithms of power.
"""
