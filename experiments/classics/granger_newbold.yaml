title: Unrelated random walks give a high R² and a low Durbin-Watson statistic
description: >
  How good does a regression look when its series are independent random walks? The F test finds a relation most
  of the time, and R² grows with each regressor. Only the Durbin-Watson statistic gives a warning. After Granger and
  Newbold (1974), "Spurious regressions in econometrics", Journal of Econometrics.
seed: 1974
replications: 20000
keep: []

grid:
  y: {random walk: 1, white noise: 0}
  m: [1, 2, 3, 4, 5]

dgp: {kind: cointegrated, n: 50, series: $m + 1, slope: 0, rho: $y}     # y, and m random walks that are independent of it

estimators:
  OLS:
    kind: steps
    steps:
      fit: {kind: ols}
      joint: {kind: wald, reference: f}
      e: resid(fit)
    report:
      F test rejects: pvalue(joint) < 0.05
      R²: r2(fit)
      Durbin-Watson: sum(D.e^2) / sum(e^2)

labels:
  y: {random walk: y is a random walk, white noise: y is white noise}

figures:
  - kind: measure
    measure: mean
    x: m
    lines: y
    xlabel: Number of regressors
    ylabel: Mean over samples
    caption: >
      Regressions of y on a constant and on random walks that are independent of it, with 50 observations. The 5% F test
      is of all the slopes. R² is the share of variance explained. The Durbin-Watson statistic is near 2 when the
      residuals are uncorrelated, and near 0 when they wander.

expect:
  - claim: For two random walks the mean of R² is near its limit
    measure: mean
    where: {y: random walk, m: 1, term: R²}
    source: Ernst, Shepp and Wyner (2017), as quoted in the abstract of its sequel
    value: 0.240522
  - claim: If y is a random walk, the F test rejects more often than not
    measure: mean
    where: {y: random walk, term: F test rejects}
    above: 0.5
  - claim: The mean of the Durbin-Watson statistic is then below 1
    measure: mean
    where: {y: random walk, term: Durbin-Watson}
    below: 1
  - claim: If y is white noise, the F test is exact
    measure: mean
    where: {y: white noise, term: F test rejects}
    value: 0.05
  - claim: The mean of R² is then m / (n − 1), for m regressors
    measure: mean
    where: {y: white noise, term: R²}
    value: $m / 49
