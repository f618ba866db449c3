import numpy as np


def my_pso(f, lower, upper, budget, rng, size: int = 40, inertia: float = 0.7, pull: float = 1.5):
    x = rng.uniform(lower, upper, (size, len(lower)))
    velocity = np.zeros_like(x)
    own_best, own_score = x.copy(), np.array([f(point) for point in x])
    for _ in range(budget // size):
        for i in range(size):
            swarm_best = own_best[own_score.argmin()]
            r1, r2 = rng.random((2, len(lower)))
            velocity[i] = inertia * velocity[i] + pull * (r1 * (own_best[i] - x[i]) + r2 * (swarm_best - x[i]))
            x[i] = np.clip(x[i] + velocity[i], lower, upper)
            score = f(x[i])
            if score < own_score[i]:
                own_best[i], own_score[i] = x[i], score
