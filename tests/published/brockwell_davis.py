"""The Lake Huron examples of Brockwell & Davis, Introduction to Time Series and Forecasting (2016).

Most are as statsmodels 0.15.0 (BSD) keeps them for its own tests; 5.1.4 by Burg and 5.1.6 are in part quoted at second
hand. The book measures the level from 570 feet. In chapter 5 it subtracts the sample mean and fits a model without
one, which its AICC then does not count. Example 6.6.2 fits a line in t = 1, …, 98, and is good to about 1e-3.
"""

DATUM = 570


def example(number, method, order, aicc=None, **params):
    return {
        "id": f"{number}_lake_{method}",
        "data": "lake.csv",
        "method": method,
        "order": list(order),
        "transform": "none" if "mean" in params else "demean",
        "regressors": ["t"] * ("t" in params),
        "params": params,
        "aicc": aicc,
    }


CASES = [
    example("5.1.4", "burg", (2, 0, 0), ar1=1.0449, ar2=-0.2456, sigma2=0.4706, aicc=213.55),
    example("5.1.4", "yule_walker", (2, 0, 0), ar1=1.0538, ar2=-0.2668, sigma2=0.492),
    example("5.1.6", "innovations", (1, 0, 1), ar1=0.7234, ma1=0.3596, sigma2=0.4757),
    example("5.1.7", "hannan_rissanen", (1, 0, 1), ar1=0.6961, ma1=0.3788, sigma2=0.4774),
    example("5.2.5", "mle", (1, 0, 1), ar1=0.7446, ma1=0.3213, sigma2=0.475),
    example("6.6.2", "mle", (2, 0, 0), mean=10.091, t=-0.0216, ar1=1.005, ar2=-0.291, sigma2=0.4571),
]
