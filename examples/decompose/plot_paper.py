"""
Redraw the figures of the VEMD paper
====================================

This example redraws the five figures and the table of Huang and Kunoth (arXiv:1502.06708), which
:doc:`/method` explains. Their **synthetic** signal F has three channels, and is the sum of a fast
part X and a slow part Y. They call the number of directions M, the prime base b, and the order of
the derivative n.
"""

import matplotlib.pyplot as plt
import numpy as np

from skvemd import envelopes, hammersley_directions, local_mean, vemd
from skvemd.datasets import make_paper_signal
from skvemd.metrics import prd
from skvemd.plotting import plot_directions, plot_envelopes

METHODS = {"MEMD": None, "VEMD n = 2": 2, "VEMD n = 3": 3}
STYLES = {"MEMD": "C0-", "VEMD n = 2": "C1--", "VEMD n = 3": "C2-"}
F, (X, Y) = make_paper_signal()
t = np.linspace(0, 1, len(F))

# %%
# The directions
# --------------
# Figure 1 shows the directions on which the signal is projected, for two prime bases.

figure = plt.figure(figsize=(9, 4.5), layout="constrained")
for position, base in enumerate([2, 5], start=1):
    ax = figure.add_subplot(1, 2, position, projection="3d", title=f"M = 512, b = {base}")
    plot_directions(hammersley_directions(512, prime_base=base), ax=ax)

# %%
# The envelopes
# -------------
# Figures 2 and 3 show the upper envelope U and the lower envelope V for one direction p.

p = np.array([0.5, 0.5, np.sqrt(0.5)])
figure = plt.figure(figsize=(14, 7), layout="constrained")
for part, (name, order) in zip(figure.subfigures(1, 3), METHODS.items(), strict=True):
    part.suptitle(name)
    plot_envelopes(F, p, times=t, derivative_order=order, figure=part)

# %%
# They also show how far VEMD's envelopes are from MEMD's. The last row checks that each envelope,
# projected on p, equals the envelope of the projected signal. That check mirrors the ends, because
# the default forecast of F would differ from that of its projection.

figure, axes = plt.subplots(4, 2, sharex=True, sharey="row", figsize=(10, 8), layout="constrained")
memd_pair = envelopes(F, p, derivative_order=None)
scalar_pair = envelopes(F @ p, [1], boundary="mirror")
for name, order in METHODS.items():
    pair = envelopes(F, p, derivative_order=order)
    mirrored_pair = envelopes(F, p, derivative_order=order, boundary="mirror")
    for column, side in enumerate(["U", "V"]):
        if name != "MEMD":
            for channel, difference in enumerate(np.abs(pair[column] - memd_pair[column]).T):
                axes[channel, column].plot(t, difference, STYLES[name])
                axes[channel, column].set_ylabel(f"|{side} - MEMD's|, ch{channel}")
        mismatch = np.abs(mirrored_pair[column] @ p - scalar_pair[column])
        axes[3, column].plot(t, mismatch, STYLES[name], label=name)
        axes[3, column].set(xlabel="Time", ylabel=f"|p.{side} - {side.lower()}|")
figure.legend(*axes[3, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

# %%
# The local mean
# --------------
# The local mean should equal Y. Figure 4 shows how its error depends on M and b.

counts = np.unique(np.geomspace(5, 1000, 60).astype(int))
primes = [b for b in range(2, 81) if all(b % k for k in range(2, b))]
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, order in METHODS.items():
    by_count = [local_mean(F, n_directions=m, derivative_order=order) for m in counts]
    by_base = [
        local_mean(F, n_directions=512, prime_base=b, derivative_order=order) for b in primes
    ]
    left.plot(counts, [prd(Y, mean) for mean in by_count], STYLES[name], label=name)
    right.plot(primes, [prd(Y, mean) for mean in by_base], STYLES[name], marker=".")
left.set(xlabel="M (b = 2)", ylabel="PRD of the local mean (%)", xscale="log")
right.set(xlabel="b (M = 512)")
left.legend()

# %%
# The decomposition
# -----------------
# Figure 5 compares the first IMF with X, and the residue with Y.

results = {
    name: vemd(F, n_imfs=1, n_directions=512, derivative_order=n) for name, n in METHODS.items()
}
figure = plt.figure(figsize=(11, 8), layout="constrained")
axes = figure.subplots(6, 2, sharex=True, height_ratios=[2, 1] * 3)
for column, (title, truth) in enumerate({"IMF 1 and X": X, "Residue and Y": Y}.items()):
    axes[0, column].set_title(title)
    axes[-1, column].set_xlabel("Time")
    for channel, (top, bottom) in enumerate(axes[:, column].reshape(3, 2)):
        top.plot(t, truth[:, channel], color="0.8", linewidth=4, label="True")
        for name, result in results.items():
            found = (result.residue if column else result.imfs[0])[:, channel]
            top.plot(t, found, STYLES[name], linewidth=0.9, label=name)
            bottom.plot(t, np.abs(found - truth[:, channel]), STYLES[name], linewidth=0.9)
        top.set_ylabel(f"ch{channel}")
        bottom.set_ylabel("|error|")
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
plt.show()

# %%
# Table I gives the errors of the first IMF and of the residue, as PRD in percent.

settings = {
    "Defaults": {},
    "Two fixed sifts": {"stop": "fixed", "max_sifts": 2},
    "Energy weights": {"direction_weights": "energy"},
    "Mirror ends": {"boundary": "mirror"},
}
row = "{:<20}{:>14}{:>14}{:>14}".format
print(row("", *METHODS))
print(row("The paper's Table I", "2.95 / 3.10", "2.95 / 3.10", "2.65 / 2.79"))
for label, options in settings.items():
    results = [
        vemd(F, n_imfs=1, n_directions=512, derivative_order=n, **options) for n in METHODS.values()
    ]
    print(row(label, *(f"{prd(X, r.imfs[0]):.2f} / {prd(Y, r.residue):.2f}" for r in results)))
