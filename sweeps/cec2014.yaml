# swarm sweep study=cec2014 algorithm=...
description: CEC 2014 in 10 variables, at 10,000 evaluations per variable and 51 runs. Needs the cec extra.
common:
  algorithm: portfolio,lshade
  problem: cec2014
  problem.function: range(1,31)
  problem.dimension: 10  # the competition also had 30, 50 and 100
  budget_per_dimension: 10000
  runs: 51
