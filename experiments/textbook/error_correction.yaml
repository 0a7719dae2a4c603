title: An error-correction model in one step and in two
description: >
  The model y[t] = b₀ + b₁ z[t] + b₂ y[t−1] + b₃ z[t−1] + e[t] corrects its errors at the speed b₂ − 1, towards
  the long-run slope (b₁ + b₃) / (1 − b₂). Both fits are consistent, but the static first step of two is biased
  in small samples.
seed: 532
replications: 20000
keep: []

grid:
  n: [50, 100, 200, 500, 2000]

dgp: {kind: adl, beta: [0, 0.5, 0.5, 0.25]}     # z is x1, a random walk

estimators:
  one step: {kind: ecm, steps: 1}
  two steps: {kind: ecm, steps: 2}

labels:
  term: {adjustment: Speed of adjustment, long_run: Long-run slope}

figures:
  - kind: measure
    title: An error-correction model is consistent in one step or in two
    measure: mean
    term: [adjustment, long_run]
    theory: {value: $truth, label: truth}
    ylabel: Mean estimate
    caption: >
      Estimates from n observations of $\Delta y_t = 0.5 \Delta z_t - 0.5 (y_{t-1} - 1.5 z_{t-1}) + e_t$, where z is
      a random walk. The speed of adjustment is −0.5, and the long-run slope 1.5. Two steps take that slope from a
      static regression of y on z.
  - kind: coverage
    title: Only a one-step fit gives a valid interval for the long-run slope
    term: long_run
    caption: >
      Coverage of 95% intervals for the long-run slope of an error-correction model, with n observations. One step
      fits the whole dynamic equation. Two steps take the slope and its standard error from a static regression.

expect:
  - claim: The adjustment tends to b₂ − 1
    measure: mean
    where: {term: adjustment, n: 2000}
    value: 0.5 - 1
    within: 4 / $n
  - claim: The long-run slope tends to (b₁ + b₃) / (1 − b₂)
    measure: mean
    where: {term: long_run, n: 2000}
    value: (0.5 + 0.25) / (1 - 0.5)
    within: 15 / $n
