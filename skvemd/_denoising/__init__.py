"""Denoising: measure the noise, and shrink each IMF where it holds little more than that."""
