"""Factor models on frames in memory. An estimator holds settings; `fit` returns the result."""
