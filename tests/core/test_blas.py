import pytest
import scipy.optimize  # noqa: F401 (its BLAS must be loaded for a limit to reach it)
from threadpoolctl import ThreadpoolController, threadpool_limits

import swarm


@pytest.mark.parametrize(("algorithm", "dimension"), [("memetic", 4), ("cmaes", 100)])
def test_the_bits_do_not_depend_on_the_threads(algorithm, dimension):
    def found(threads):
        with threadpool_limits(threads):
            return swarm.minimize("rosenbrock", f"problem.dimension={dimension}", algorithm=algorithm, budget=600)

    assert found(1).x.tobytes() == found(2).x.tobytes()


@pytest.mark.parametrize("algorithm", ["memetic", "cmaes"])
def test_the_objective_keeps_its_threads(algorithm):
    pools, seen = ThreadpoolController().select(user_api="blas").lib_controllers, set()

    def objective(x):
        seen.update(pool.num_threads for pool in pools)
        return x @ x

    with threadpool_limits(2):
        problem = swarm.Problem(objective, [(-1, 2)] * 2, lambda x: [1 - x[0] - x[1]])
        swarm.minimize(problem, algorithm=algorithm, budget=600)
        assert seen == {pool.num_threads for pool in pools} == {2}
