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

figures:
  - {kind: coverage, method: [hc0, hc2, hc3]}
  - {kind: qq, where: {regressors: lognormal(1), n: 100}, method: [hc0, hc3]}
  - {kind: zipper, where: {regressors: lognormal(1), n: 100}, method: [hc0, hc3]}

expect:
  - claim: With a normal regressor, robust intervals cover 95% at large n
    measure: coverage
    where: {method: [hc0, hc2, hc3], regressors: normal, n: 6400}
    value: 0.95
  - claim: With a lognormal one, HC0 falls well short at n = 100
    measure: coverage
    where: {method: hc0, regressors: lognormal(1), n: 100}
    below: 0.9
