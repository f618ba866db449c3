# swarm sweep study=cec2006 algorithm=...
description: The 24 constrained problems of CEC 2006, at 500,000 evaluations and 25 runs. Needs the cec extra.
common:
  algorithm: portfolio,lshade
  problem: cec2006
  problem.function: range(1,25)
  budget: 500000
  runs: 25
