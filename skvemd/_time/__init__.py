"""One clock: from stamps to a rate, steps and pauses; resampling; missing values; windows."""
