"""Vector-valued and multivariate empirical mode decomposition for scikit-learn."""

__version__ = "0.1.0"
