"""Compiled kernels. They take float64 C arrays, allocate little and never hold the GIL."""

from skvemd._kernels import lowering as lowering
