from swarm.analysis import combine
from tests.analysis.made_up import setting


def labels(*settings, column="label"):
    return combine(*settings).settings[column].tolist()


def one(algorithm="pso", problem="p", budget=100, **config):
    return setting([1], algorithm, problem, budget=budget, config={k.replace("__", "."): v for k, v in config.items()})


def test_only_keys_that_vary_within_an_algorithm_are_shown():
    swept = [one("ueps", algorithm__damping=damping, algorithm__population=50) for damping in (0.01, 1.0)]
    assert labels(*swept, one(algorithm__population=20)) == ["ueps damping=0.01", "ueps damping=1", "pso"]


def test_keys_that_follow_from_a_group_add_nothing():
    rings = [one(islands={"name": "ring", "count": 4, "interval": interval}) for interval in (5, 10)]
    star = one(islands={"name": "star", "count": 8, "interval": 5})
    assert labels(one(islands={"name": "none"}), *rings, star) == [
        "pso islands=none",
        "pso islands=ring interval=5",
        "pso islands=ring interval=10",
        "pso islands=star",
    ]


def test_labels_are_comparable_across_problems():
    assert labels(one(problem="p", budget=100), one(problem="q", budget=900)) == ["pso", "pso"]
    assert labels(one(budget=100), one(budget=900)) == ["pso budget=100", "pso budget=900"]
    swept = [one(problem=name, algorithm__population=size) for name, size in (("p", 20), ("p", 50), ("q", 50))]
    assert labels(*swept) == ["pso population=20", "pso population=50", "pso population=50"]


def test_problems_are_told_apart_by_their_own_keys_and_their_code():
    sizes = [one(problem="rastrigin", problem__dimension=size, problem__shift=None) for size in (2, 30)]
    edits = [one(problem="mine", problem__fingerprint=digit * 16, problem__source="a.py") for digit in "12"]
    moved = one("de", "mine", problem__fingerprint="1" * 16, problem__source="elsewhere/a.py")
    assert labels(*sizes, one(problem="sphere", problem__dimension=5), *edits, moved, column="problem_label") == [
        "rastrigin dimension=2",
        "rastrigin dimension=30",
        "sphere",
        "mine fingerprint=11111111",
        "mine fingerprint=11111111",
        "mine fingerprint=22222222",
    ]


def test_fingerprints_that_start_alike_are_not_pooled():
    edits = [one(problem__fingerprint="1" * 15 + digit) for digit in "12"]
    assert len(set(labels(*edits, column="problem_label"))) == 2


def test_sampled_numbers_are_shortened_unless_that_would_merge_them():
    values = (0.7298, 0.51234567891, 0.1234567891, 0.1234567892, None)
    assert labels(*(one(algorithm__w=value) for value in values)) == [
        "pso w=0.7298",
        "pso w=0.5123",
        "pso w=0.1234567891",
        "pso w=0.1234567892",
        "pso w=null",
    ]


def test_two_keys_of_one_name_keep_their_groups():
    assert labels(*(one(algorithm__weight=each, constraints__weight=each) for each in (True, False))) == [
        "pso algorithm.weight=true constraints.weight=true",
        "pso algorithm.weight=false constraints.weight=false",
    ]


def test_settings_that_no_key_tells_apart_get_their_ids():
    assert labels(one().assign(setting_id="x"), one().assign(setting_id="y")) == ["pso #x", "pso #y"]
