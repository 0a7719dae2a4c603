title: The Wald test
description: >
  A Wald statistic for m true restrictions tends to χ²(m), and its power against nearby alternatives follows
  the noncentral χ² law. Here the slopes differ by c / √n.
seed: 522
replications: 20000
common_random_numbers: true

grid:
  n: [20, 1000]
  c: {from: 0, to: 6, steps: 7}

dgp:
  kind: linear
  beta: [0, 1, 1 + $c / sqrt($n)]

estimators:
  both slopes at their truth: {kind: wald, vcov: hc0}
  β₁ = β₂: {kind: wald, vcov: hc0, test: x1 = x2}

figures:
  - kind: distribution
    title: The Wald statistic of two true restrictions
    method: both slopes at their truth
    where: {c: 0}
    xlim: [0, 14]
    xlabel: Wald statistic
  - kind: power
    title: The power of the test of β₁ = β₂
    method: β₁ = β₂
    lines: n
    xlabel: c = √n (β₂ − β₁)
    theory: &power
      value: &noncentral "1 - noncentral_chi2_cdf(chi2_quantile(0.95, 1), 1, $c^2 / 2)"
      label: noncentral χ²
  - kind: power
    name: adjusted_power
    title: Its power with critical values that give a size of 5%
    size_adjust: {c: 0}
    method: β₁ = β₂
    lines: n
    xlabel: c = √n (β₂ − β₁)
    theory: *power

expect:
  - claim: The joint test has size 0.05 at large n
    measure: rejection
    where: {method: both slopes at their truth, n: 1000, c: 0}
    value: 0.05
    within: 0.004
  - claim: Power follows the noncentral χ² law
    measure: rejection
    where: {method: β₁ = β₂, n: 1000}
    value: *noncentral
    within: 0.004
