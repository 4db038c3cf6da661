"""EEMD and CEEMDAN: sift many noisy copies of each channel, and average their IMFs."""
