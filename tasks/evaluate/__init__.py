"""The stages after the models: combinations, outside forecasts and scores."""
