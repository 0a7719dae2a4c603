title: More data does not cure endogeneity
description: >
  When the regressor is correlated with the error, the fitted line is too steep however large the sample. An
  instrument restores consistency, at the price of a wider spread.
seed: 517
replications: 20000

grid:
  n: [50, 200, 800, 3200]

dgp: {kind: endogenous, beta: [1, 1], endogeneity: 0.8, strength: 1}

estimators:
  OLS: {kind: ols}
  IV: {kind: iv}

labels:
  x1: x

figures:
  - kind: scatter
    title: With an endogenous regressor, the OLS line is too steep
    where: {n: 200}
    caption: >
      One sample of 200 from $y = 1 + x + e$, in which x is correlated with the error e. OLS is ordinary least
      squares, and IV is the instrumental variables estimator.
  - kind: consistency
    title: OLS converges to the wrong slope and IV to the right one
    term: x1
    caption: >
      Estimates of the slope β = 1 from n observations, when the regressor is correlated with the error. Ordinary
      least squares (OLS) collapses on 1.4, and instrumental variables (IV) on the truth. So only IV's root mean
      squared error (RMSE) falls.

expect:
  - claim: The bias of OLS stays at endogeneity / (1 + strength²)
    measure: bias
    where: {method: OLS, term: x1}
    value: 0.8 / (1 + 1^2)
  - {claim: That of IV vanishes, measure: bias, where: {method: IV, term: x1, n: 3200}, value: 0, within: 1 / $n}
