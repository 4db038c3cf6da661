"""Masked sifting of a signal that is still arriving."""
