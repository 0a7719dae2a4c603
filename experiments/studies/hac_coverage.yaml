title: HAC intervals under serial correlation
description: >
  When the regressor and the errors are both persistent, Newey-West intervals cover far better than classical
  ones, and still too seldom. The usual rule gives too few lags for strong persistence.
seed: 1987
replications: 10000
keep: []

grid:
  rho: [0, 0.3, 0.5, 0.7, 0.9]
  n: [50, 100, 250, 1000, 2500]

dgp:
  kind: linear
  regressors: {kind: ar1, rho: $rho}
  errors: {kind: ar1, rho: $rho}

estimators:
  classical: {kind: ols, terms: x1}
  Newey-West: {kind: ols, vcov: hac, terms: x1}
  Newey-West with √n lags: {kind: ols, vcov: hac, lags: floor(sqrt($n)), terms: x1}

figures:
  - kind: coverage
    title: Under strong serial correlation, Newey-West intervals beat classical ones, and still fall short
    x: rho
    where: {n: [50, 250, 2500]}
    theory:
      value: &limit 1 - 2 * normal_cdf(-1.96 * sqrt((1 - $rho^2) / (1 + $rho^2)))
      label: classical limit
    xlabel: Autocorrelation ρ
    caption: >
      Coverage of 95% intervals for a slope, with n observations. The regressor and the errors are each an AR(1)
      with coefficient ρ. Newey-West standard errors allow for autocorrelation, with the usual rule for their lags
      or with √n of them.
  - kind: heatmap
    title: Newey-West intervals need a long sample when persistence is high
    measure: coverage
    x: n
    y: rho
    method: Newey-West
    ylabel: Autocorrelation ρ
    caption: >
      Coverage of 95% Newey-West intervals for a slope, with n observations and the usual rule for the lags. The
      regressor and the errors are each an AR(1) with coefficient ρ.

expect:
  - claim: The classical variance is too small by the factor (1 − ρ²) / (1 + ρ²)
    measure: coverage
    where: {method: classical, n: 2500}
    value: *limit
    within: 0.005
  - claim: With enough lags and data, HAC intervals approach 95%
    measure: coverage
    where: {method: Newey-West with √n lags, n: 2500, rho: [0, 0.3, 0.5]}
    value: 0.95
    within: 0.012
