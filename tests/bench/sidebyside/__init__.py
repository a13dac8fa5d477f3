"""What the rows of the nginx benchmark share."""

from .bench import Bench
from .figure import Figure

__all__ = ["Bench", "Figure"]
