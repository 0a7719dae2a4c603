# "mcsim check FILE" validates this, and "mcsim run FILE" runs it.
# "mcsim list" names every DGP, estimator and figure, and "mcsim list ols" explains one.

title: Do robust standard errors restore coverage?
seed: 1
replications: 10000           # for each cell of the grid

grid:                         # crossed. A key sets the DGP's parameter of that name, or is read as $name.
  n: [25, 50, 100, 250]
  gamma: [0, 1]               # 0 is homoskedastic

dgp:
  kind: heteroskedastic       # y = b0 + b1 x1 + abs(x1)^gamma e
  beta: [1, 0.5]
  errors: normal              # or t(5), chi2(1), ...

estimators:                   # label: specification. All of them see the same samples.
  classical: {kind: ols}
  robust: {kind: ols, vcov: hc3}

figures:                      # leave this out, and mcsim picks the figures that fit
  - {kind: coverage, x: n, term: x1}

# expect:                     # what theory says. A miss gives exit status 1.
#   - claim: Classical intervals are exact under homoskedasticity
#     measure: coverage
#     where: {method: classical, gamma: 0}
#     value: 0.95
