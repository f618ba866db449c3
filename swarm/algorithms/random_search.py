"""Uniform random search: the baseline that any other method should beat."""

from swarm.algorithms.shared.base import BatchedAlgorithm, Search


class RandomSearch(BatchedAlgorithm):
    def step(self, search: Search) -> None:
        self.members = search.evaluate(search.sample_uniform(self.population))
