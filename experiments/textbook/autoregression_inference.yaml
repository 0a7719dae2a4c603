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

figures:
  - kind: size
    theory: {value: 0.258, label: classical limit 0.258, where: {ar: "0", errors: product}}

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
