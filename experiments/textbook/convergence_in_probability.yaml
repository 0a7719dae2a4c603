title: Convergence in probability
description: >
  A fixed sequence enters any band around its limit for good, but a running mean only does so with a
  probability that grows. For normal data that probability is known exactly, and Chebyshev's inequality
  bounds it for any data that have a variance.
seed: 501
replications: 20000
epsilon: [0.1, 0.25]

grid:
  n: [25, 50, 100, 200, 400, 800]

dgp:
  kind: equations
  equations:
    - a = cos(pi * trend) / trend     # a fixed sequence, with alternating signs
    - y = normal()
    - total = L.total + y
    - running = total / trend

estimators:
  sample mean: {kind: mean, truth: 0}
  fixed sequence: {kind: observation, variable: a, truth: 0}

figures:
  - kind: paths
    name: running_means
    title: Running means can leave the band again
    variable: running
    where: {n: 400}
    count: 8
    bands: []
    ylim: [-1, 1]
    xlabel: Sample size n
    ylabel: Mean of the first n draws
    theory: &band
      - {value: 0.1, label: band of ±ε = 0.1}
      - {value: -0.1, label: band of ±ε = 0.1}
  - kind: paths
    name: fixed_sequence
    title: A fixed sequence enters the band for good
    variable: a
    where: {n: 25}
    count: 1
    bands: []
    label: aₙ = (−1)ⁿ / n
    xlabel: n
    ylabel: aₙ
    theory: *band
  - kind: distribution
    title: The density of the mean collapses
    method: sample mean
    of: estimate
    lines: n
    law: none
    where: {n: [25, 100, 400]}
  - kind: measure
    title: The chance of lying outside the band
    measure: exceedance
    method: sample mean
    theory:
      - {value: 2 * normal_cdf(-$epsilon * sqrt($n)), label: 2Φ(−ε√n)}
      - {value: "min(1, 1 / ($n * $epsilon^2))", label: Chebyshev's bound}

expect:
  - claim: The mean lies outside the band with probability 2Φ(−ε√n)
    measure: exceedance
    where: {method: sample mean}
    value: 2 * normal_cdf(-$epsilon * sqrt($n))
    within: 0.001
  - claim: That is below Chebyshev's bound
    measure: exceedance
    where: {method: sample mean}
    below: 1 / ($n * $epsilon^2)
  - claim: The fixed sequence stays inside
    measure: exceedance
    where: {method: fixed sequence}
    value: 0
