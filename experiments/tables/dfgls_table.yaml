title: Quantiles of the DF-GLS statistic
description: >
  The input to the response surfaces of dfgls. A sample of n gives a regression with T = n - 1 observations.
seed: 1996
replications: 2000000
keep: []
quantiles: [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025, 0.03,
  0.04, 0.05, 0.06, 0.075, 0.09, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
  0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.825, 0.85, 0.875, 0.9, 0.91, 0.925, 0.94, 0.95, 0.96, 0.97,
  0.975, 0.98, 0.985, 0.99, 0.9925, 0.995, 0.997, 0.998, 0.999, 0.9995, 0.9998, 0.9999]

grid:
  n: [21, 26, 31, 41, 51, 76, 101, 201, 401, 1001]

dgp: {kind: random_walk}

estimators:               # each label is statistic/deterministic
  t/constant: {kind: dfgls, deterministic: constant, reference: none}
  t/trend: {kind: dfgls, deterministic: trend, reference: none}

figures: []
