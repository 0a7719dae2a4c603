title: A negative moving average makes unit root tests reject a true null
description: >
  Do unit root tests keep their size when the steps are a moving average? Not when its coefficient nears −1, where the
  series looks like white noise. Phillips and Perron's correction hardly helps, and the augmented Dickey-Fuller test
  needs many lags. After Schwert (1989), "Tests for unit roots: a Monte Carlo investigation", Journal of Business and
  Economic Statistics.
seed: 1989
replications: 10000
keep: []

grid:
  n: [100, 500]
  theta: [-0.8, -0.65, -0.5, -0.25, 0, 0.5, 0.8]

dgp: {kind: arma, d: 1, ma: [$theta]}

estimators:
  Dickey-Fuller: {kind: dickey_fuller}
  Phillips-Perron: {kind: phillips_perron, lags: floor(4 * ($n / 100)^0.25)}
  ADF, few lags: {kind: dickey_fuller, lags: floor(4 * ($n / 100)^0.25)}
  ADF, many lags: {kind: dickey_fuller, lags: floor(12 * ($n / 100)^0.25)}
  no constant:            # it has a closed form to check
    kind: steps
    steps:
      fit: {kind: ols, formula: y ~ L.y - 1}
    report:
      root below 1: coef(fit) < 1

figures:
  - kind: size
    title: A negative moving average makes unit root tests reject a true null
    x: theta
    method: [Dickey-Fuller, Phillips-Perron, "ADF, few lags", "ADF, many lags"]
    xlabel: Moving-average coefficient θ
    caption: >
      Rejections of a true unit root by 5% tests with a constant, in n observations. Each step is e[t] + θ e[t−1], with
      normal e. ADF is the augmented Dickey-Fuller test. Few lags are 4 (n/100)^¼, as for Phillips-Perron, and many are
      12 (n/100)^¼, both rounded down.

expect:
  - claim: With uncorrelated steps the plain test is exact
    measure: rejection
    where: {method: Dickey-Fuller, theta: 0}
    value: 0.05
  - claim: In the limit the estimated root is below 1 when a χ²(1) is below (1 + θ²) / (1 + θ)²
    measure: mean
    where: {method: no constant, n: 500}
    value: chi2_cdf((1 + $theta^2) / (1 + $theta)^2, 1)
    within: 0.005
  - claim: At θ = −0.8, Phillips and Perron's test rejects nearly always
    measure: rejection
    where: {method: Phillips-Perron, theta: -0.8}
    above: 0.9
  - claim: With many lags the size stays below 0.1
    measure: rejection
    where: {method: "ADF, many lags"}
    below: 0.1
