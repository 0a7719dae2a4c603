title: Quantiles of the Wald statistic with a HAC bandwidth that is a fixed share of the sample
description: >
  The input to the curves of fixed_b. The regressors are fixed waves, so the scores are exactly Gaussian, and
  a short sample is already close to the limit. The t ratio is the root of the statistic for one restriction.
seed: 2005
replications: 800000
keep: []
quantiles: [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.875, 0.9, 0.925, 0.95, 0.96, 0.97,
  0.98, 0.985, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9998, 0.9999]

grid:
  kernel: [bartlett, parzen, qs]
  restrictions:
    1: y ~ x1 - 1
    2: y ~ x1 + x2 - 1
    3: y ~ x1 + x2 + x3 - 1
    4: y ~ x1 + x2 + x3 + x4 - 1

dgp:
  kind: equations
  n: 240
  equations:
    - x1 = 1
    - x2 = cos(pi * trend)
    - x3 = cos(pi * trend / 2)
    - x4 = sin(pi * trend / 2)
    - y = normal()

estimators:               # each label ends with the lags
  lags_7: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 7}
  lags_15: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 15}
  lags_23: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 23}
  lags_35: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 35}
  lags_47: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 47}
  lags_59: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 59}
  lags_71: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 71}
  lags_95: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 95}
  lags_119: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 119}
  lags_143: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 143}
  lags_167: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 167}
  lags_191: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 191}
  lags_215: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 215}
  lags_239: {kind: wald, formula: $restrictions, vcov: hac, kernel: $kernel, lags: 239}

figures: []
