"""The ways of sifting that only stored transformers still use, beside the current one.

A model was trained on a stored transformer's numbers, so a correction may not change them. Each
transformer records the edition that it was fitted with, and new fits get `CURRENT`.
"""

from typing import NamedTuple


class Edition(NamedTuple):
    """What differs between editions. The defaults are the current ones."""

    forecast_share: tuple[int, int] = (2, 7)  # the fraction of the length added at each end
    thins_forecast: bool = True  # a slow signal is forecast from every few samples
    tests_forecast: bool = True  # an end whose forecast fails is mirrored
    undoes_rounding: bool = True
    fades_every_imf: bool = False  # in quiet stretches, even if the signal itself never rests
    tracks_lines: bool = True  # else "track" means `masks/stored_tracker.py`
    fills_within_range: bool = True  # missing values stay within the range of the known ones


CURRENT = 4
EDITIONS = {
    1: Edition(  # stored by 0.1.0
        forecast_share=(1, 4),
        thins_forecast=False,
        tests_forecast=False,
        undoes_rounding=False,
        fades_every_imf=True,
        tracks_lines=False,
        fills_within_range=False,
    ),
    2: Edition(tracks_lines=False, fills_within_range=False),  # stored by 0.2.0
    3: Edition(fills_within_range=False),  # stored by 0.3.0
    4: Edition(),
}
