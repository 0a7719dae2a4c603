title: The Engle-Granger test
description: >
  A cointegrating slope converges at the rate n, and the test on its residuals needs critical values of its
  own. Least squares makes the residuals look as stationary as it can, which moves the statistic to the left.
  The equilibrium error must be stationary, but need not be white noise.
seed: 529
replications: 20000
quantiles: [0.05]

grid:
  rho: [0.5, 1]           # of the equilibrium error; 1 means no cointegration
  n: [50, 100, 250, 1000]

dgp: {kind: cointegrated}

estimators:
  Engle-Granger: {kind: engle_granger}
  Dickey-Fuller on one series: {kind: dickey_fuller, variable: x1}

figures:
  - kind: consistency
    title: The cointegrating slope converges at the rate n
    term: x1
    where: {rho: 0.5}
    theory: {value: 0.8 / sqrt($n), label: the usual rate √n}
  - kind: distribution
    title: With no cointegration, the residual test has a law of its own
    term: [residual, rho]
    where: {rho: 1, n: 250}
    xlabel: t ratio

expect:
  - claim: The 5% point is that of MacKinnon (2010)
    measure: statistic_quantile
    where: {term: residual, rho: 1}
    value: -3.33613 - 6.1101 / ($n - 1) - 6.823 / ($n - 1)^2
  - {claim: The error of the slope is of order 1 / n, measure: rmse, where: {term: x1, rho: 0.5}, below: 8 / $n}
  - claim: The equilibrium error keeps its autocorrelation
    measure: mean
    where: {term: residual, rho: 0.5, n: 1000}
    value: 0.5
    within: 5 / $n
  - {claim: And is still found stationary, measure: rejection, where: {term: residual, rho: 0.5, n: 250}, above: 0.99}
