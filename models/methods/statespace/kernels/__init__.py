"""The compiled loops of the smoother."""
