"""Vector-valued and multivariate empirical mode decomposition for scikit-learn."""

from skvemd import datasets, hilbert, inspection, metrics
from skvemd._decomposition import Decomposition, memd, vemd
from skvemd._denoise import denoise
from skvemd._ensembles import ceemdan, eemd
from skvemd._estimators.ensemble_transformers import CEEMDANTransformer, EEMDTransformer
from skvemd._estimators.imf_features import IMFFeatures
from skvemd._estimators.selector import IMFSelector
from skvemd._estimators.transformers import MEMDTransformer, VEMDTransformer
from skvemd._follow import follow
from skvemd._operators import envelopes, local_mean
from skvemd._sifting.directions import hammersley_directions
from skvemd._stream import IMFStream
from skvemd._time.windows import make_windows, sliding_windows

__version__ = "0.3.0"

__all__ = [
    "CEEMDANTransformer",
    "Decomposition",
    "EEMDTransformer",
    "IMFFeatures",
    "IMFSelector",
    "IMFStream",
    "MEMDTransformer",
    "VEMDTransformer",
    "ceemdan",
    "datasets",
    "denoise",
    "eemd",
    "envelopes",
    "follow",
    "hammersley_directions",
    "hilbert",
    "inspection",
    "local_mean",
    "make_windows",
    "memd",
    "metrics",
    "sliding_windows",
    "vemd",
]
