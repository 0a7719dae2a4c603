title: The power of the Dickey-Fuller test
description: >
  The test can hardly tell a root of 0.95 from a unit root in 100 observations. The null is ρ = 1, so a
  rejection means stationarity. Fitting a trend that is not there costs further power.
seed: 525
replications: 20000
keep: []

grid:
  n: [50, 100, 250]
  rho: {from: 0.7, to: 1, steps: 13}

dgp: {kind: ar1, start: 0}

estimators:
  constant: {kind: dickey_fuller}
  constant and trend: {kind: dickey_fuller, deterministic: trend}

figures:
  - kind: power
    title: The Dickey-Fuller test has little power near a unit root
    x: rho
    xlabel: Autoregressive coefficient ρ
    caption: >
      Rejections of a unit root by 5% tests, in n observations of $y_t = \rho y_{t-1} + e_t$ from $y_0 = 0$. The
      test's regression has a constant, or a trend too. At ρ = 1 the rate is the size.

expect:
  - {claim: The size is 0.05, measure: rejection, where: {rho: 1}, value: 0.05}
  - claim: At n = 100, power is 0.116, 0.311 and 0.868 for ρ = 0.95, 0.9 and 0.8
    measure: rejection
    where: {method: constant, n: 100, rho: [0.95, 0.9, 0.8]}
    value: where($rho == 0.95, 0.116, where($rho == 0.9, 0.311, 0.868))
    within: 0.005         # the values are from a separate simulation in NumPy, and are good to this
