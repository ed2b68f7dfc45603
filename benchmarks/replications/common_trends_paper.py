"""The figures printed in Tables 1 to 8 of Fuleky and Bonham, under our names for the series."""

PASSENGERS, ARRIVALS, EXPENDITURE = "passengers", "arrivals", "expenditure"

# Frequency, reporting lag, first and last day.
TABLE_1 = {
    PASSENGERS: ("weekly", "1 day", "2000-10-07", "2010-08-28"),
    ARRIVALS: ("monthly", "1 month", "2000-01-31", "2010-07-31"),
    EXPENDITURE: ("quarterly", "4 months", "2001-03-31", "2010-06-30"),
}
# Estimate and p-value.
TABLE_2 = {PASSENGERS: (-0.291, 0.0), ARRIVALS: (-0.095, 0.132), EXPENDITURE: (0.212, 0.183)}
# Root, t ratio and p-value.
TABLE_3 = {
    PASSENGERS: (0.906, -2.437, 0.132),
    ARRIVALS: (0.890, -2.662, 0.084),
    EXPENDITURE: (0.909, -2.086, 0.251),
}
# By rank: the eigenvalue, then the trace and the largest-eigenvalue statistic with their p-values.
TABLE_4 = {
    0: (0.410, 33.792, 0.069, 19.513, 0.119),
    1: (0.267, 14.279, 0.277, 11.467, 0.227),
    2: (0.073, 2.812, 0.623, 2.812, 0.622),
}
# Estimate and p-value.
TABLE_5 = {
    "loading of passengers on f1": (0.076, 0.0),
    "loading of arrivals on f1": (0.079, 0.0),
    "loading of arrivals on f2": (0.004, 0.002),
    "loading of expenditure on f1": (0.057, 0.0),
    "loading of expenditure on f2": (0.026, 0.0),
    "error sd of passengers": (0.777, 0.0),
    "error sd of arrivals": (1.283, 0.0),
    "error sd of expenditure": (0.341, 0.571),
}
TABLE_6 = {
    "loading of passengers on f1": (3.352, 0.0),
    "loading of arrivals on f1": (11.425, 0.0),
    "loading of expenditure on f1": (13.905, 0.0),
    "error sd of passengers": (0.830, 0.004),
    "error sd of arrivals": (0.984, 0.755),
    "error sd of expenditure": (7.248, 0.0),
    "ar1 of f1": (-0.809, 0.0),
}
# By months ahead: the RMSE of the CTFM, the SSFM and the random walk; then for the pairs CTFM-SSFM,
# CTFM-walk and SSFM-walk, the percentage differences and the Diebold-Mariano p-values.
TABLE_7 = {
    0: (10.5, 13.5, 17.0, -22.3, -38.6, -21.0, 0.01, 0.00, 0.01),
    1: (17.1, 17.2, 19.6, -0.9, -12.9, -12.1, 0.88, 0.17, 0.12),
    2: (20.3, 21.2, 21.3, -4.1, -4.7, -0.7, 0.50, 0.67, 0.93),
    3: (22.4, 23.0, 25.1, -2.8, -10.6, -8.0, 0.55, 0.14, 0.15),
    4: (25.2, 26.2, 27.4, -4.1, -8.4, -4.4, 0.34, 0.15, 0.40),
    5: (28.2, 28.9, 30.6, -2.5, -8.1, -5.7, 0.48, 0.16, 0.22),
    6: (32.8, 34.5, 34.8, -5.0, -5.8, -0.9, 0.11, 0.14, 0.81),
    7: (35.5, 37.3, 36.3, -4.7, -2.2, 2.6, 0.10, 0.60, 0.44),
    8: (36.3, 39.2, 38.3, -7.3, -5.3, 2.2, 0.01, 0.20, 0.54),
    9: (40.0, 42.9, 41.0, -6.7, -2.5, 4.5, 0.05, 0.56, 0.19),
    10: (41.7, 44.9, 42.6, -7.3, -2.1, 5.5, 0.01, 0.56, 0.09),
}
TABLE_8 = {
    -3: (29.8, 42.4, 44.5, -29.8, -33.1, -4.7, 0.07, 0.07, 0.65),
    -2: (31.8, 42.9, 45.4, -25.8, -29.9, -5.5, 0.09, 0.10, 0.60),
    -1: (32.4, 41.8, 44.6, -22.5, -27.3, -6.3, 0.14, 0.12, 0.54),
    0: (43.3, 64.3, 73.3, -32.7, -40.9, -12.3, 0.03, 0.06, 0.26),
    1: (51.0, 67.1, 74.9, -24.1, -32.0, -10.4, 0.12, 0.12, 0.27),
    2: (59.1, 70.3, 74.9, -16.0, -21.1, -6.2, 0.27, 0.32, 0.55),
    3: (63.7, 84.6, 97.5, -24.7, -34.6, -13.2, 0.04, 0.07, 0.18),
    4: (69.1, 85.7, 99.5, -19.4, -30.6, -13.8, 0.12, 0.07, 0.10),
    5: (82.5, 91.6, 99.5, -9.9, -17.1, -8.0, 0.38, 0.28, 0.31),
    6: (84.3, 107.0, 122.4, -21.2, -31.1, -12.6, 0.02, 0.03, 0.07),
    7: (94.2, 110.0, 124.9, -14.4, -24.6, -11.9, 0.16, 0.07, 0.05),
    8: (109.2, 116.1, 124.9, -5.9, -12.6, -7.1, 0.51, 0.33, 0.21),
    9: (111.1, 132.0, 144.7, -15.8, -23.2, -8.8, 0.05, 0.07, 0.17),
    10: (117.8, 134.1, 147.2, -12.2, -20.0, -8.9, 0.16, 0.10, 0.10),
}
