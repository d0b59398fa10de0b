"""Stata's fit of the airline model to the logarithms of its air2, which is the example series `airline`.

The figures are those that statsmodels 0.15.0 keeps for its own tests (`air2_stationary` in results_sarimax.py, by Chad
Fulton, BSD). The likelihood is the exact one of the differenced series, with no constant. Stata reports the standard
deviation sigma where we report sigma2. Its errors are from the Hessian (oim) or the scores' outer product (opg).
"""

NAMES = ("ma1", "sma1", "sigma")
CASES = [
    {
        "id": "air2_airline",
        "data": "air2.csv",
        "transform": "log",
        "order": [0, 1, 1],
        "seasonal_order": [0, 1, 1, 12],
        "params": dict(zip(NAMES, (-0.4018324, -0.5569342, 0.0367167), strict=True)),
        "se": {
            "oim": dict(zip(NAMES, (0.0896442, 0.0731055, 0.002277), strict=True)),
            "opg": dict(zip(NAMES, (0.0730307, 0.0963129, 0.0020132), strict=True)),
        },
        "loglik": 244.69651,
        "aic": -483.393,
        "bic": -474.7674,
    }
]
