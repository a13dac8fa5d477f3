"""One line of the results."""

import math
from dataclasses import dataclass


@dataclass
class Figure:
    """`least` and `most` bound the ratio of ours to theirs, or ours alone when there is no `theirs`."""

    label: str
    ours: float
    theirs: float | None = None
    unit: str = ""
    least: float | None = None
    most: float | None = None
    against: str = "nginx"

    @property
    def score(self):
        if self.theirs is None:
            return self.ours
        return self.ours / self.theirs if self.theirs else math.inf if self.ours else 1.0

    @property
    def holds(self):
        return (self.least is None or self.score >= self.least) and (
            self.most is None or self.score <= self.most
        )

    def __str__(self):
        text = f"{self.label}: {_number(self.ours)} {self.unit}".rstrip()
        if self.theirs is not None:
            text += f"; {self.against} {_number(self.theirs)}; ratio {self.score:.3g}"
        for word, bound in (("least", self.least), ("most", self.most)):
            if bound is not None:
                text += f"  [at {word} {_number(bound)}: {'holds' if self.holds else 'MISSED'}]"
        return text


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
