# swarm sweep study=cec2022 algorithm=...
description: CEC 2022 in 10 and 20 variables, at 200,000 and 1,000,000 evaluations and 30 runs. Needs the cec extra.
common:
  algorithm: portfolio,lshade
  problem: cec2022
  problem.function: range(1,13)
  runs: 30
blocks:
  - {problem.dimension: 10, budget: 200000}
  - {problem.dimension: 20, budget: 1000000}
