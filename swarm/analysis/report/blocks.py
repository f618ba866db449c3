"""What a section is made of. All text here is plain; each format escapes it in its own way."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes

from swarm.analysis.plots.style import FittedFigure


@dataclass
class Paragraph:
    text: str
    lead: str = ""  # bold words before the text
    warning: bool = False


@dataclass
class Listing:
    text: str


@dataclass
class Table:
    name: str  # of its files
    caption: str
    shown: pd.DataFrame  # cells as text, for the page, Markdown and LaTeX
    exact: pd.DataFrame | None = None  # for CSV, where that is not `shown`
    marked: Sequence[bool] = ()  # rows that need the reader's attention
    folded: bool = False
    bold: Collection[tuple[int, int]] = ()  # rows and columns of `shown`


@dataclass
class Plot:
    name: str  # of its files
    caption: str
    draw: Callable[[Axes], object]
    projection: str | None = None

    def figure(self) -> FittedFigure:
        figure = FittedFigure(layout="constrained")
        self.draw(figure.add_subplot(projection=self.projection))
        return figure


Block = Paragraph | Listing | Table | Plot


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
