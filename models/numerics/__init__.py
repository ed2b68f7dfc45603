"""What the estimators are built from: kernels, and small algebra on arrays."""
