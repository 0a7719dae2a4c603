title: Robust intervals with a skewed regressor
description: >
  A lognormal regressor gives a few observations great leverage, and robust intervals then need thousands of
  observations. HC3, which corrects most for leverage, comes closest.
seed: 1985
replications: 20000

grid:
  regressors: [normal, lognormal(1)]
  n: [25, 100, 400, 1600, 6400]

dgp: {kind: heteroskedastic}

estimators:
  classical: {kind: ols, terms: x1}
  hc0: {kind: ols, vcov: hc0, terms: x1}
  hc2: {kind: ols, vcov: hc2, terms: x1}
  hc3: {kind: ols, vcov: hc3, terms: x1}

labels:
  method: {hc0: HC0, hc2: HC2, hc3: HC3}
  regressors: {normal: Normal regressor, lognormal(1): Lognormal regressor}

figures:
  - kind: coverage
    title: With a skewed regressor, robust intervals need thousands of observations
    method: [hc0, hc2, hc3]
    caption: >
      Coverage of 95% intervals for a slope, with n observations and heteroskedastic errors. HC0 is White's robust
      standard error, and HC2 and HC3 correct it for leverage.
  - kind: qq
    title: With a skewed regressor, robust t ratios have heavy tails
    where: {regressors: lognormal(1), n: 100}
    method: [hc0, hc3]
    caption: >
      Quantiles of the t ratio of a slope against normal ones, with 100 observations, a lognormal regressor and
      heteroskedastic errors. HC0 is White's robust standard error, and HC3 corrects it for leverage.
  - kind: zipper
    title: With a skewed regressor, robust intervals miss too often
    where: {regressors: lognormal(1), n: 100}
    method: [hc0, hc3]
    xlabel: 95% interval for the slope
    caption: >
      Intervals from samples of 100 with a lognormal regressor and heteroskedastic errors, ranked by their distance
      from the truth in standard errors. HC0 is White's robust standard error, and HC3 corrects it for leverage.

expect:
  - claim: With a normal regressor, robust intervals cover 95% at large n
    measure: coverage
    where: {method: [hc0, hc2, hc3], regressors: normal, n: 6400}
    value: 0.95
  - claim: With a lognormal one, HC0 falls well short at n = 100
    measure: coverage
    where: {method: hc0, regressors: lognormal(1), n: 100}
    below: 0.9
