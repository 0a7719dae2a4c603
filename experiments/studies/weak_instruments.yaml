title: Weak instruments
description: >
  With weak instruments, two-stage least squares is pulled towards OLS and its intervals miss the truth. What
  counts is the expected first-stage F, not the sample size.
seed: 1997
replications: 20000
quantiles: [0.5]

grid:
  instruments: [1, 8]
  F: [1, 2, 5, 10, 30, 100]       # about the mean of the first-stage F statistic

dgp:
  kind: endogenous
  n: 500
  endogeneity: 0.8
  strength: sqrt(($F - 1) * $instruments / 500)

estimators:
  2SLS: {kind: iv}
  OLS: {kind: ols}

figures:
  - {kind: coverage, x: F, term: x1, method: 2SLS, lines: instruments, xlabel: Expected first-stage F}
  - kind: measure
    measure: estimate_quantile
    x: F
    term: x1
    xlabel: Expected first-stage F
    ylabel: Median estimate
    theory: {value: 1, label: truth}

expect:
  - claim: With irrelevant instruments, 2SLS is centred where OLS is
    measure: estimate_quantile
    where: {term: x1, F: 1}
    value: 1 + 0.8
  - claim: With strong ones its intervals cover about 95%
    measure: coverage
    where: {method: 2SLS, term: x1, F: 100}
    value: 0.95
    within: 0.007
