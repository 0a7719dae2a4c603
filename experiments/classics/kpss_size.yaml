title: The KPSS test rejects stationary series that are persistent
description: >
  Does the KPSS test of stationarity keep its size when the series is a stationary AR(1)? It rejects far too often unless
  its long-run variance has many lags, and a longer sample does not cure that. The critical values are those of
  Kwiatkowski, Phillips, Schmidt and Shin (1992), "Testing the null hypothesis of stationarity against the alternative
  of a unit root", Journal of Econometrics, and the sizes are after them.
seed: 1992
replications: 10000
keep: []
quantiles: [0.9, 0.95, 0.975, 0.99]

grid:
  deterministic: [constant, trend]
  n: [100, 500]
  rho: [0, 0.2, 0.5, 0.7, 0.8, 0.9]

dgp: {kind: ar1}

estimators:
  no lags: {kind: kpss, deterministic: $deterministic, lags: 0}
  few lags: {kind: kpss, deterministic: $deterministic, lags: floor(4 * ($n / 100)^0.25)}
  many lags: {kind: kpss, deterministic: $deterministic, lags: floor(12 * ($n / 100)^0.25)}

labels:
  deterministic: {constant: Constant, trend: Trend}

figures:
  - kind: size
    x: rho
    xlabel: Autoregressive coefficient ρ
    caption: >
      Rejections of stationarity about a constant or a trend by 5% tests, in n observations of a stationary normal AR(1)
      with coefficient ρ. Few lags are 4 (n/100)^¼ and many are 12 (n/100)^¼, both rounded down.

expect:
  - claim: On white noise the quantiles are the printed asymptotic critical values
    measure: statistic_quantile
    where: {method: no lags, n: 500, rho: 0}
    source: Kwiatkowski, Phillips, Schmidt and Shin (1992), as transcribed in urca
    within: 0.02 * $value           # the printed values are simulated too
    table: |
      deterministic \ quantile   0.9    0.95   0.975   0.99
      constant                  0.347  0.463   0.574  0.739
      trend                     0.119  0.146   0.176  0.216
  - claim: On white noise the size is 0.05
    measure: rejection
    where: {method: no lags, n: 500, rho: 0}
    value: 0.05
  - claim: At ρ = 0.9, even many lags leave it above 0.1
    measure: rejection
    where: {rho: 0.9}
    above: 0.1
