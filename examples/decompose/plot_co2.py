"""
Split a series into season and trend
====================================

Keeling and Whorf's weekly record of CO₂ at Mauna Loa ships with statsmodels. It is a pandas series
with dates, and some weeks are missing.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import co2

from skvemd import vemd
from skvemd.plotting import plot_imfs

series = co2.load_pandas().data["co2"]
print(f"{len(series)} weeks, of which {series.isna().sum()} are missing")

# %%
# For a slow series, give the cut-offs as periods. These three separate the weekly noise, the
# half-yearly cycle, the yearly cycle and the trend. ``nan_policy`` fills the missing weeks.

result = vemd(series, cutoffs=["120D", "260D", "700D"], nan_policy="interpolate")
print(result.summary())
plot_imfs(result, figure=plt.figure(figsize=(9, 5.5), layout="constrained"))

# %%
# ``like=series`` returns the sum of the two cycles as a series on the same dates, which pandas can
# average by month.

season = result.reconstruct([2, 3], like=series)
by_month = season.groupby(season.index.month).mean()
print(f"CO₂ is highest in month {by_month.idxmax()} and lowest in month {by_month.idxmin()}")

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
by_month.plot.bar(ax=ax, xlabel="Month", ylabel="CO₂ above the trend (ppm)", rot=0)
plt.show()
