title: The mean or the median?
description: >
  The mean has the smaller variance for normal data, and the median for Laplace data. Each is the maximum
  likelihood estimator for the law under which it wins.
seed: 509
replications: 20000
baseline: median
keep: []

grid:
  dist: [normal, laplace]
  n: [5, 15, 51, 151, 501, 1501]

dgp: {kind: iid}

estimators:
  mean: {kind: mean}
  median: {kind: median}

figures:
  - kind: measure
    title: The mean wins for normal data, and loses for Laplace data
    measure: relative_efficiency
    method: mean
    lines: dist
    ylabel: var(median) / var(mean)
    theory:
      - {value: pi / 2, label: π / 2, where: {dist: normal}}
      - {value: 1 / 2, label: 1 / 2, where: {dist: laplace}}

expect:
  - claim: For normal data the ratio of variances tends to π / 2
    measure: relative_efficiency
    where: {method: mean, dist: normal, n: 1501}
    value: pi / 2
    within: 0.005
  - claim: For Laplace data it tends to 1 / 2
    measure: relative_efficiency
    where: {method: mean, dist: laplace, n: 1501}
    value: 1 / 2
    within: 1 / sqrt($n)  # the kink in the density slows it to this rate
