title: Finding the order of integration
description: >
  Testing the levels, and then each difference, finds the order of integration in most samples. Each test of a
  true unit root errs 5% of the time, so an I(2) series is found about 90% of the time. An I(1) plus an I(2)
  is I(2).
seed: 527
replications: 10000
keep: []

dgp:
  kind: equations
  n: 500
  equations:
    - I0 = 0.5 * L.I0 + normal()
    - I1 = L.I1 + normal()
    - I2 = 2 * L.I2 - L2.I2 + normal()
    - both = I1 + I2

estimators:
  I(0) series: {kind: integration_order, variable: I0, lags: 1}
  I(1) series: {kind: integration_order, variable: I1, lags: 1}
  I(2) series: {kind: integration_order, variable: I2, lags: 1}
  I(1) + I(2): {kind: integration_order, variable: both, lags: 4}     # its second difference is an MA(1)

labels:
  I0: I(0)
  I1: I(1)
  I2: I(2)

figures:
  - kind: heatmap
    title: A sequence of unit root tests usually finds the order of integration
    measure: mean
    x: term
    y: method
    term: [I0, I1, I2, higher]
    xlabel: Order found
    label: Share of samples
    ylabel: Series tested
    caption: >
      The order that 5% Dickey-Fuller tests of the levels, and then of each difference, find in 500 observations. An
      I(d) series is stationary after d differences.
  - kind: paths
    title: The higher its order of integration, the smoother a path and the further it strays
    variable: [I0, I1, I2]
    count: 1
    ylabel: Value (each panel has its own scale)
    caption: >
      An I(d) series is stationary after d differences. The I(0) series is an AR(1) with coefficient 0.5, the I(1)
      series a random walk, and the I(2) series the running sum of one. The grey band holds 90% of all paths at each
      time.

expect:
  - {claim: The I(0) series is found, measure: mean, where: {method: I(0) series, term: I0}, above: 0.99}
  - claim: The I(1) series is found in 95% of samples
    measure: mean
    where: {method: I(1) series, term: I1}
    value: 0.95
    within: 0.003
  - claim: The I(2) series, and the sum, in about 90%
    measure: mean
    where: {method: [I(2) series, I(1) + I(2)], term: I2}
    value: 0.95^2
    within: 0.02
