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
    title: The right prior gives calibrated posterior probabilities
    measure: mean
    term: P(x1 > 0.5)
    ylabel: Mean posterior probability
    theory: {value: normal_cdf(-0.5), label: share of samples in which it is true}
    caption: >
      The mean posterior probability that the slope β₁ exceeds 0.5, with n observations. Each sample draws its
      coefficients from N(0, 1), which is the right prior. The tight prior has a standard deviation of 0.25.
  - kind: coverage
    title: Too tight a prior makes predictive intervals cover too seldom
    term: prediction
    caption: >
      Coverage of 95% predictive intervals for the next observation, after n. Each sample draws its coefficients
      from N(0, 1), which is the right prior. The tight prior has a standard deviation of 0.25.
  - kind: distribution
    title: With more data, a posterior probability moves to 0 or to 1
    method: right prior
    term: P(x1 > 0.5)
    of: estimate
    law: none
    where: {n: [3, 10, 100]}
    xlabel: Posterior probability of β₁ > 0.5
    bins: 10
    xlim: [0, 1]
    shared: true
    caption: >
      The share of samples of n observations whose posterior probability of β₁ > 0.5 falls in each tenth of the
      range. Each sample draws the slope β₁ from its N(0, 1) prior, so the hypothesis is true in 31% of them.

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
