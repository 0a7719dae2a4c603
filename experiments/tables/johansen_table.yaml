title: Quantiles of Johansen's statistics
description: >
  The input to the asymptotic tables of johansen, which extrapolate in 1/T. The test of rank 0 in
  independent random walks has the law of any test with that many common trends. The cases constant
  and trend need data that show their term, and a strong one brings the limit closer.
seed: 1988
replications: 1000000
keep: []
quantiles: [0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025, 0.03,
  0.04, 0.05, 0.06, 0.075, 0.09, 0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
  0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.825, 0.85, 0.875, 0.9, 0.91, 0.925, 0.94, 0.95, 0.96, 0.97,
  0.975, 0.98, 0.985, 0.99, 0.9925, 0.995, 0.997, 0.998, 0.999, 0.9995, 0.9998, 0.9999]

grid:
  deterministic: [none, restricted_constant, constant, restricted_trend, trend]
  series: [1, 2, 3, 4, 5, 6, 7, 8]
  n: [61, 101, 201, 401]

dgp:
  kind: vecm
  drift: 100 * ($deterministic == constant)
  trend: 100 * ($deterministic == trend)

estimators:
  trace: {kind: johansen, statistic: trace, deterministic: $deterministic, reference: none}
  max: {kind: johansen, statistic: max, deterministic: $deterministic, reference: none}

figures: []
