import pytest

from swarm.core.errors import InputError
from tests.tuning.made_up import DAMPING, spec_of


def test_problems_and_budgets_are_instances_and_other_lists_are_searched():
    spec = spec_of(DAMPING, "problem=spring,sphere", "problem.dimension=2,3", "budget=100,200", "islands=none,ring")
    assert [each.name for each in spec.space.dimensions] == ["algorithm.damping", "islands"]
    assert len(spec.problems) == 6  # the spring has no dimension to vary
    assert {each.config["algorithm"]["damping"] for each in spec.default.settings} == {0.007}


def test_keys_that_do_not_apply_are_left_out_of_a_candidate():
    spec = spec_of("algorithm=ueps,pso", "algorithm.social=interval(1,3)", "islands=none,ring", "islands.count=2,4")
    point = {"algorithm": 0.25, "algorithm.social": 0.5, "islands": 0.25, "islands.count": 0.75}
    plain = spec.candidates.at(point)
    assert plain.values == {"algorithm": "ueps", "islands": "none"}
    assert plain.point.keys() == {"algorithm", "islands"}
    assert plain.id == spec.default.id
    both = spec.candidates.at(point | {"algorithm": 0.75, "islands": 0.75})
    assert both.values == {"algorithm": "pso", "algorithm.social": 2.0, "islands": "ring", "islands.count": 4}


def test_a_whole_parameter_is_rounded_and_a_real_one_is_not():
    spec = spec_of("algorithm.population=interval(5,50)", "algorithm.noise=interval(0,1)")
    values = spec.candidates.at({"algorithm.population": 0.33, "algorithm.noise": 0.33}).values
    assert values == {"algorithm.population": 20, "algorithm.noise": 0.33}
    assert [type(value) for value in values.values()] == [float, int]


def test_zipped_keys_are_searched_together():
    spec = spec_of("algorithm.noise=0.1,0.2", "algorithm.offset=1,2", "zip=[algorithm.noise,algorithm.offset]")
    assert [list(spec.candidates.at(point).values.values()) for point in spec.space.grid()] == [[0.1, 1], [0.2, 2]]


@pytest.mark.parametrize(
    ("overrides", "values"),
    [
        (["algorithm=pso,ueps"], {}),
        (["algorithm=pso,de"], {"algorithm": "pso"}),
        (["+w=interval(0.2,0.8)", "algorithm.inertia=${w}"], {"w": 0.5}),
        (["islands=ring", "islands.migrants=60", "algorithm.population=60,70,80"], {"algorithm.population": 70}),
    ],
)
def test_the_default_leaves_out_the_searched_keys_where_it_can(overrides, values):
    assert spec_of(*overrides).default.values == values


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "nothing to tune"),
        (["algorithm.dampng=interval(0,1)"], "Did you mean 'algorithm.damping'"),
        ([DAMPING, "islands.count=2,4"], "belongs to islands="),
        ([DAMPING, "tune.run=5"], "Did you mean 'tune.runs'"),
        ([DAMPING, "tune.goal=sucess"], "Did you mean 'success'"),
        ([DAMPING, "tune.runs=30"], "at least 44"),
        ([DAMPING, "tune.confirm=5000"], "lower tune.confirm"),
        ([DAMPING, "tune.runs=100,200"], "cannot be tuned"),
        ([DAMPING, "seed=1,2"], "cannot be tuned"),
        ([DAMPING, "samples=5"], "tune.runs"),
        ([DAMPING, "budget=interval(100,200)"], "list of values"),
        ([DAMPING, "problem=sphere", "problem.bounds=[1,2]", "tune.goal=success"], "problem.optimum"),
        (["algorithm.population=interval(-9,-1)"], "must be at least"),
    ],
)
def test_bad_input_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        spec_of(*overrides)


def test_blocks_must_search_alike(tmp_path):
    (tmp_path / "two.yaml").write_text("blocks:\n- {problem: spring, algorithm.noise: '0.1,0.2'}\n- {problem: sphere}")
    with pytest.raises(InputError, match=r"algorithm\.noise alike"):
        spec_of("study=two", config_dirs=[tmp_path])


@pytest.mark.parametrize("seed", [0, 999, 2**62])
def test_the_seeds_are_apart_and_suit_every_generator(seed):
    spec = spec_of(DAMPING, seed=seed)
    assert 10**9 < spec.search_seeds[0] < spec.search_seeds[-1] < spec.fresh_seeds[0] < spec.fresh_seeds[-1] < 2**32
