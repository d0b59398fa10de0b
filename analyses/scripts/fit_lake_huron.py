"""Is Lake Huron falling? A trend with AR(2) errors, tested three ways."""

import armacheck as ac

y = ac.datasets.load("lake_huron")
fit = ac.ARIMA(y, order=(2, 0, 0), exog={"year": y.index.year - 1920}).fit()

print(fit.summary(), fit.conf_int(method="profile"), sep="\n\n", end="\n\n")
for test in (fit.wald_test, fit.lr_test, fit.lm_test):
    print(test("year = 0"))
