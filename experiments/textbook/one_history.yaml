title: One history among many
description: >
  A country's price index is one path of a process that could have taken many others. If the process is
  stationary and ergodic, the average along one long path agrees with the average across paths. The AR(1)
  here is an illustration, not a fit.
seed: 511
replications: 20000

grid:
  n: [30, 300, 3000]

dgp: {kind: ar1, rho: 0.7, const: 30.9, sigma: 4.5}     # its mean is 30.9 / 0.3 = 103

estimators:
  time average: {kind: mean}
  one year: {kind: observation}

figures:
  - kind: paths
    title: China's retail prices, and paths that a stationary process could take
    where: {n: 30}
    xlabel: Year
    ylabel: Index, preceding year = 100
    theory: {value: 103, label: mean}
    observed:
      label: China
      start: 1978
      values: [100.7, null, 106.0, null, null, null, null, 108.8, null, null, null, null, 102.1, null, null,
        null, 121.7, 114.8, 106.1, 100.8, 97.4, 97.0, 98.5, 99.2, 98.7, 99.9, 102.8, 100.8, 101.0, 103.8]
    count: 3
    ylim: [85, 125]
    caption: >
      China's retail price index, over paths of a stationary AR(1) with mean 103 and coefficient 0.7, which is an
      illustration and not a fit. Years for which we have no source are marked along the bottom, and left open.
      Source: National Bureau of Statistics of China, Statistical Yearbooks 2007 and 2012.

expect:
  - {claim: The time average and the ensemble average agree, measure: mean, value: 103}
  - claim: One long path is enough, since its average has sd σ / ((1 − ρ) √n)
    measure: sd
    where: {method: time average, n: 3000}
    value: 4.5 / (0.3 * sqrt($n))
    within: 0.001
