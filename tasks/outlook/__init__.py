"""Annual rates, levels and probabilities from the models, as things stand and in scenarios."""
