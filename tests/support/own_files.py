"""A small economy with known properties, saved as a user's own files."""

import numpy as np
import pandas as pd


def economy(months=180, seed=0):
    """Monthly indicators with a ragged edge, and quarterly GDP, all driven by one cycle."""
    rng = np.random.default_rng(seed)
    index = pd.period_range(end="2019-12", periods=months, freq="M", name="period")
    cycle = np.zeros(months)
    for month in range(1, months):
        cycle[month] = 0.6 * cycle[month - 1] + rng.normal()

    def level(noise):
        return 100 * np.exp(np.cumsum(0.004 + 0.004 * (cycle + noise * rng.normal(size=months))))

    monthly = pd.DataFrame(
        {
            "output": level(0.5),
            "retail sales": level(0.8) * (1 + 0.1 * np.sin(2 * np.pi * index.month / 12)),
            "survey": 5 * cycle + rng.normal(size=months),
            "rate": 5 + np.cumsum(0.1 * rng.normal(size=months)),
        },
        index,
    )
    monthly.iloc[-1, :2] = np.nan
    gdp = pd.Series(level(0.3), index).groupby(index.asfreq("Q")).mean()
    return monthly, gdp.iloc[:-1].to_frame("GDP")


def save(folder, **frames):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in frames]
