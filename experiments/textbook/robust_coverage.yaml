title: Classical and robust intervals under heteroskedasticity
description: >
  Classical 95% intervals cover only 74% of the time when the errors' variance is x², while robust intervals
  approach 95%. Among those, HC3 is the safest in small samples. Under homoskedasticity the classical interval
  is exact.
seed: 2014
replications: 20000

grid:
  n: [25, 50, 100, 250, 1000]
  gamma: [0, 0.5, 1]      # the errors are scaled by abs(x1)^gamma

dgp: {kind: heteroskedastic, beta: [1, 0.5]}

estimators:
  classical: {kind: ols}
  hc0: {kind: ols, vcov: hc0}
  hc1: {kind: ols, vcov: hc1}
  hc2: {kind: ols, vcov: hc2}
  hc3: {kind: ols, vcov: hc3}

figures:
  - kind: coverage
    x: n
    term: x1
    theory:
      value: 1 - 2 * normal_cdf(-1.96 / sqrt(1 + 2 * $gamma))
      label: classical limit
      where: {gamma: [0.5, 1]}
  - {kind: zipper, term: x1, method: [classical, hc3], where: {n: 100, gamma: 1}}

expect:
  - claim: Classical intervals cover only 74% of the time
    measure: coverage
    where: {method: classical, term: x1, gamma: 1, n: 1000}
    value: 0.742
    within: 0.005
  - claim: Under homoskedasticity they are exact at every n
    measure: coverage
    where: {method: classical, term: x1, gamma: 0}
    value: 0.95
  - claim: Robust intervals approach 95%
    measure: coverage
    where: {method: [hc0, hc1, hc2, hc3], term: x1, n: 1000}
    value: 0.95
    within: 0.004
