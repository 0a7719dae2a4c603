title: Posterior odds and prediction
description: >
  When the prior is right, posterior probabilities are calibrated and predictive intervals cover 95% at every
  n. A prior that is too tight spoils both until the data overrule it.
seed: 535
replications: 40000

grid:
  n: [3, 10, 30, 100, 300]

dgp: {kind: linear, beta: [0, 0], prior_sd: 1}    # the coefficients are drawn afresh in each replication

estimators:
  right prior: {kind: bayes, prior_sd: 1, hypotheses: x1 > 0.5, predict: true}
  too tight a prior: {kind: bayes, prior_sd: 0.25, hypotheses: x1 > 0.5, predict: true}

figures:
  - kind: measure
    title: Posterior probabilities of β₁ > 0.5 are calibrated
    measure: mean
    term: P(x1 > 0.5)
    ylabel: Mean posterior probability
    theory: {value: normal_cdf(-0.5), label: share of samples in which it is true}
  - {kind: coverage, title: Intervals for the next observation, term: prediction}
  - kind: distribution
    title: The posterior odds grow decisive
    method: right prior
    term: P(x1 > 0.5)
    of: estimate
    law: none
    where: {n: [3, 10, 100]}
    xlabel: Posterior probability of β₁ > 0.5

expect:
  - claim: Posterior probabilities are calibrated
    measure: bias
    where: {method: right prior, term: P(x1 > 0.5)}
    value: 0
  - claim: Predictive intervals cover 0.95
    measure: coverage
    where: {method: right prior, term: prediction}
    value: 0.95
  - claim: Too tight a prior understates the probability
    measure: bias
    where: {method: too tight a prior, term: P(x1 > 0.5), n: 3}
    below: -0.1
