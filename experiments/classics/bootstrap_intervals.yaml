title: Bootstrap-t intervals for a mean cover better than percentile intervals
description: >
  Which bootstrap interval for a mean comes closest to 95% in a small sample? The percentile interval ignores the
  noise in the standard error, and corrects too little for skewness. Bootstrapping the t ratio allows for both.
  After Efron (1979), "Bootstrap methods: another look at the jackknife", and Hall (1988), "Theoretical comparison
  of bootstrap confidence intervals", both in the Annals of Statistics.
seed: 1988
replications: 3000

grid:
  dist: [normal, exponential]
  n: [10, 20, 40, 80]

dgp: {kind: iid}

estimators:
  Student's t: {kind: mean}
  percentile: {kind: bootstrap, of: {kind: mean}, interval: percentile}
  bootstrap-t: {kind: bootstrap, of: {kind: mean}, interval: t, tails: equal}

labels:
  dist: {normal: Normal data, exponential: Exponential data}

figures:
  - kind: coverage
    x: n
    caption: >
      Coverage of 95% intervals for the mean of n draws from a normal or an exponential law. Both bootstrap
      intervals have equal tails, and use the same 399 resamples.

expect:
  - claim: With normal data, Student's interval is exact
    measure: coverage
    where: {method: Student's t, dist: normal}
    value: 0.95
  - claim: With normal data, the percentile interval acts as ±1.96 standard errors with divisor n
    measure: coverage
    where: {method: percentile, dist: normal}
    value: 2 * t_cdf(1.96 * sqrt(($n - 1) / $n), $n - 1) - 1
  - claim: From 40 observations on, the bootstrap-t interval covers 95% under both laws
    measure: coverage
    where: {method: bootstrap-t, n: [40, 80]}
    value: 0.95
