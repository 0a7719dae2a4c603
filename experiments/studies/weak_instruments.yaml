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

labels:
  instruments: {1: 1 instrument, 8: 8 instruments}

figures:
  - kind: coverage
    title: With weak instruments, 2SLS intervals miss the truth
    x: F
    term: x1
    method: 2SLS
    lines: instruments
    xlabel: Expected first-stage F
    caption: >
      Coverage of 95% intervals from two-stage least squares (2SLS), with 500 observations. F is the first stage's
      test of the instruments, and its mean is about 1 when they are irrelevant.
  - kind: measure
    title: Weak instruments pull 2SLS towards OLS
    measure: estimate_quantile
    x: F
    term: x1
    xlabel: Expected first-stage F
    ylabel: Median estimate
    theory: {value: 1, label: truth}
    caption: >
      The median estimate of a slope of 1 by two-stage (2SLS) and ordinary least squares (OLS), with 500
      observations. F is the first stage's test of the instruments, and its mean is about 1 when they are
      irrelevant.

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
