"""Is the level of Lake Huron falling? Fit a linear trend with AR(2) errors, and test the trend in three ways."""

import armacheck as ac

y = ac.datasets.load("lake_huron")

# Counting the years from 1920 makes `mean` the level of the trend line in that year.
model = ac.ARIMA(y, order=(2, 0, 0), exog={"year": y.index.year - 1920})
fit = model.fit()
print(fit.summary(), end="\n\n")
print(fit.conf_int(method="profile"), end="\n\n")

# The Wald, likelihood-ratio and Lagrange multiplier tests of no trend.
print(fit.wald_test("year = 0"))
print(fit.lr_test("year = 0"))
print(fit.lm_test("year = 0"))
