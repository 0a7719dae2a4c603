title: Measurement error flattens the slope
description: >
  Noise in a regressor pulls its slope towards 0, by the share of the observed variance that is noise. This is
  called attenuation.
seed: 519
replications: 10000
keep: []

grid:
  noise: {from: 0, to: 2, steps: 9}

dgp: {kind: measurement_error, n: 300, beta: [0, 1]}

estimators:
  OLS: {kind: ols}

labels:
  x1: Measured x

figures:
  - kind: measure
    title: Measurement error flattens the slope
    measure: mean
    xlabel: Standard deviation of the noise
    ylabel: Mean slope (the truth is 1)
    theory: {value: 1 / (1 + $noise^2), label: var(x) / (var(x) + var(noise))}
    caption: >
      The mean least squares slope of y on x, in 300 observations, when x is measured with independent noise. The
      true x has a variance of 1.
  - kind: scatter
    title: Noise in the regressor makes the fitted line too flat
    where: {noise: 1}
    caption: >
      One sample of 300, in which x is measured with noise of the same variance as its own. The true slope is 1, and
      that of ordinary least squares (OLS) tends to 0.5.

expect:
  - claim: The slope shrinks by var(x) / (var(x) + var(noise))
    measure: mean
    where: {term: x1}
    value: 1 / (1 + $noise^2)
