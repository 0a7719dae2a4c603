title: Tests in an autoregression
description: >
  With independent errors the usual t and joint tests work in a stationary autoregression, but with errors
  that are only martingale differences just the sandwich is right. The errors e[t] e[t−1] triple the variance
  of the first autocorrelation.
seed: 523
replications: 10000
keep: []

grid:
  ar:
    0.5 and 0.3: [0.5, 0.3]
    "0": [0]
  errors:
    independent: normal
    product: {kind: mds, form: product}
  n: [50, 200, 1000, 5000]

dgp: {kind: arma}

estimators:
  classical t: {kind: ols, terms: L.y}
  robust t: {kind: ols, vcov: hc0, terms: L.y}
  classical joint: {kind: wald}
  robust joint: {kind: wald, vcov: hc0}

labels:
  errors: {independent: Independent errors, product: "Uncorrelated, but dependent errors"}

figures:
  - kind: size
    title: In an autoregression with dependent errors, only the robust t test tends to 5%
    theory: {value: 0.258, label: limit of the classical test, where: {errors: product}}
    method: [classical t, robust t]
    where: {ar: "0"}
    ylim: [0, 0.3]
    caption: >
      Rejections of the true ρ = 0 by 5% t tests in $y_t = c + \rho y_{t-1} + u_t$, with n observations. On the left
      $u_t = e_t$ is independent and normal. On the right $u_t = e_t e_{t-1}$, and the classical test's size tends
      to 0.258. The robust test uses White's standard error.
  - kind: size
    name: joint_size
    title: With dependent errors, a joint test in an AR(2) must be robust too
    method: [classical joint, robust joint]
    where: {ar: 0.5 and 0.3}
    ylim: [0, 0.3]
    caption: >
      Rejections of both true coefficients of $y_t = 0.5 y_{t-1} + 0.3 y_{t-2} + u_t$ by 5% Wald tests, with n
      observations. On the left $u_t = e_t$ is independent and normal, and on the right $u_t = e_t e_{t-1}$. The
      robust test uses White's covariance.

expect:
  - claim: With independent errors every test has size 0.05
    measure: rejection
    where: {errors: independent, n: 5000}
    value: 0.05
    within: 0.002
  - claim: With product errors the classical size tends to 0.258
    measure: rejection
    where: {method: classical t, ar: "0", errors: product, n: 5000}
    value: 0.258
    within: 0.01
  - claim: The sandwich keeps it at 0.05
    measure: rejection
    where: {method: [robust t, robust joint], errors: product, n: 5000}
    value: 0.05
    within: 0.01
