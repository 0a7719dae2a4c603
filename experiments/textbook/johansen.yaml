title: Johansen's test for three series
description: >
  Johansen's trace test finds the number of cointegrating relations, but its case with a free constant holds
  its size only if the data drift. Without drift, restrict the constant. Power grows with the speed at which
  the system corrects its errors.
seed: 531
replications: 10000
quantiles: [0.95]
keep: []

grid:
  drift: [0, 1]
  speed: [0, 0.02, 0.04, 0.06, 0.1, 0.15]     # 0 means no cointegration

dgp: {kind: vecm, n: 500, alpha: [-$speed, 0, 0], beta: [1, -1, 0]}

estimators:
  free constant: {kind: johansen, deterministic: constant}
  restricted constant: {kind: johansen, deterministic: restricted_constant}

figures:
  - kind: power
    title: The trace test of no cointegration
    x: speed
    term: r0
    method: free constant
    lines: drift
    xlabel: Speed of adjustment
  - kind: measure
    name: rank
    title: With a free constant, the right rank needs drift
    measure: mean
    x: speed
    term: [rank0, rank1, rank2, rank3]
    method: free constant
    lines: term
    xlabel: Speed of adjustment (the rank is 1, unless this is 0)
    ylabel: Share of samples

expect:                   # asymptotic 95% points of MacKinnon, Haug and Michelis (1999)
  - claim: With drift, the 95% point for a free constant is 29.80
    measure: statistic_quantile
    where: {method: free constant, term: r0, drift: 1, speed: 0}
    value: 29.80
    within: 0.3
  - claim: Without drift, that for a restricted constant is 35.19
    measure: statistic_quantile
    where: {method: restricted constant, term: r0, drift: 0, speed: 0}
    value: 35.19
    within: 0.3
  - claim: A free constant without drift rejects too often
    measure: rejection
    where: {method: free constant, term: r1, drift: 0, speed: 0.15}
    above: 0.08
  - claim: With drift it finds the rank 95% of the time
    measure: mean
    where: {method: free constant, term: rank1, drift: 1, speed: 0.15}
    value: 0.95
    within: 0.005
