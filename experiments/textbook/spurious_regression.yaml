title: Spurious regression
description: >
  Independent random walks look related, and the more so the longer they run. The t ratio grows like √n, so no
  fixed critical value can hold its size. In differences the test works.
seed: 528
replications: 20000

grid:
  n: [25, 50, 100, 200, 500, 1000]

dgp: {kind: cointegrated, slope: 0, rho: 1}     # y and x1 are independent random walks

estimators:
  levels: {kind: ols, terms: x1}
  differences: {kind: ols, formula: D.y ~ D.x1, truth: 0, terms: D.x1}

figures:
  - {kind: size, ylabel: Share of slopes that look significant}
  - {kind: distribution, title: The t ratio in levels spreads out, method: levels, lines: n, where: {n: [50, 200, 1000]}, xlim: [-50, 50], xlabel: t ratio}

expect:
  - claim: In levels the test rejects 0.665, 0.833 and 0.923 at n = 50, 200 and 1000
    measure: rejection
    where: {method: levels, n: [50, 200, 1000]}
    value: where($n == 50, 0.665, where($n == 200, 0.833, 0.923))
    within: 0.005         # the values are from a separate simulation in NumPy, and are good to this
  - {claim: In differences it is exact, measure: rejection, where: {method: differences}, value: 0.05}
