title: How good are my standard errors on my design?
description: >
  The regressors come from a file and stay fixed, and only the errors are drawn afresh. The 40 workers in
  wages.csv are invented. Only four of them are managers, so that coefficient rests on few observations.
seed: 40
replications: 20000

grid:
  spread: [1, 2, 3]       # the sd of a manager's error, relative to the others'

dgp:
  kind: equations
  data: wages.csv
  equations:
    - y = 1 + 0.08 * schooling + 0.02 * experience + 0.3 * manager + 0.3 * where(manager, spread, 1) * normal()
  truth: {const: 1, schooling: 0.08, experience: 0.02, manager: 0.3}

estimators:
  classical: {kind: ols}
  hc1: {kind: ols, vcov: hc1}
  hc3: {kind: ols, vcov: hc3}

figures:
  - {kind: coverage, term: [schooling, manager], xlabel: Relative sd of managers' errors}

expect:
  - claim: With equal spreads, classical intervals are exact on any design
    measure: coverage
    where: {method: classical, spread: 1}
    value: 0.95
