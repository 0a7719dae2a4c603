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

figures:
  - {kind: heatmap, measure: mean, x: term, y: method, term: [I0, I1, I2, higher], xlabel: Order found, label: Share of samples}
  - {kind: paths, title: "I(0), I(1) and I(2) paths", variable: [I0, I1, I2], count: 1}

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
