"""Read a fitted model: which bands and channels it relies on, and what its features measure."""

from skvemd.inspection._band_importances import band_importances
from skvemd.inspection._description import describe_features

__all__ = ["band_importances", "describe_features"]
