title: Slutsky's theorem
description: >
  Replacing σ by its consistent estimate s leaves the limit of a standardised mean unchanged, even for skewed
  data. In small samples the two tests differ a great deal.
seed: 510
replications: 40000

grid:
  n: [5, 15, 50, 150, 500, 2000]

dgp: {kind: arma, errors: exponential}    # white noise with mean 0 and variance 1

estimators:
  known σ: {kind: mean, sigma: 1}
  estimated s: {kind: mean, reference: normal}

figures:
  - {kind: size, title: "With s in place of σ, size still tends to 5%"}
  - {kind: distribution, where: {n: [5, 50, 500]}, xlim: [-5, 4], xlabel: Standardised mean}

expect:
  - {claim: Both sizes tend to 0.05, measure: rejection, where: {n: 2000}, value: 0.05, within: 0.001}
