"""An algorithm that uses all that the base class offers."""

import swarm


class Climber(swarm.Algorithm):
    population: int = 10
    step: float = 0.2

    def start(self, points, scores):
        self.point, self.score = points[scores.argmin()].copy(), scores.min()

    def ask(self):
        moves = self.random.random((self.population, len(self.point))) - 0.5
        return (self.point + self.best) / 2 + self.step * (1 - self.progress) * (self.upper - self.lower) * moves

    def tell(self, points, scores):
        if scores.min() < self.score:
            self.start(points, scores)

    def receive(self, points, scores):
        self.tell(points, scores)
