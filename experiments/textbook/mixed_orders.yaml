title: Cointegration among series of mixed orders
description: >
  Two I(2) series can combine to an I(1) series, which in turn can cointegrate with a third series to give an
  I(0) one. Each step removes one common trend.
seed: 530
replications: 10000
keep: []

dgp:
  kind: equations
  n: 500
  equations:
    - x = 2 * L.x - L2.x + normal()       # I(2)
    - z = L.z + normal()                  # I(1)
    - y = 2 * x + z + 0.5 * normal()      # I(2)
    - gap = y - 2 * x
    - rest = gap - z

estimators:
  x: {kind: integration_order, variable: x, lags: 3}
  y: {kind: integration_order, variable: y, lags: 3}
  z: {kind: integration_order, variable: z, lags: 3}
  y − 2x: {kind: integration_order, variable: gap, lags: 3}
  y − 2x − z: {kind: integration_order, variable: rest, lags: 3}

labels:
  term: {I0: I(0), I1: I(1), I2: I(2)}
  method: {x: '$x$', y: '$y$', z: '$z$', y − 2x: '$y - 2x$', y − 2x − z: '$y - 2x - z$'}
  variable: {y: '$y$ is I(2)', gap: '$y - 2x$ is I(1)', rest: '$y - 2x - z$ is I(0)'}

figures:
  - kind: heatmap
    title: Each cointegrating combination lowers the order of integration
    measure: mean
    x: term
    y: method
    term: [I0, I1, I2, higher]
    xlabel: Order found
    label: Share of samples
    ylabel: Series tested
    caption: >
      The order that a sequence of 5% Dickey-Fuller tests finds in 500 observations. An I(d) series is stationary
      after d differences. Here x is I(2), z is I(1), and y is 2x + z plus white noise.
  - kind: paths
    title: Removing one common trend at a time turns an I(2) series into noise
    variable: [y, gap, rest]
    count: 1
    bands: []
    ylabel: Value (each panel has its own scale)
    label: one sample
    caption: >
      One sample of y = 2x + z plus white noise, where x is I(2) and z is I(1). An I(d) series is stationary after d
      differences. Taking away 2x leaves a random walk with noise, and taking away z too leaves the noise alone.

expect:
  - {claim: x and y are I(2), measure: mean, where: {method: [x, y], term: I2}, value: 0.95^2, within: 0.02}
  - {claim: z and y − 2x are I(1), measure: mean, where: {method: [z, y − 2x], term: I1}, value: 0.95, within: 0.005}
  - {claim: y − 2x − z is I(0), measure: mean, where: {method: y − 2x − z, term: I0}, above: 0.99}
