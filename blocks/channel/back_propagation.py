"""The fiber's inverse."""

from typing import ClassVar

from .split_step import SplitStep


class BackPropagation(SplitStep):
    """Digital back-propagation: the fiber's steps in reverse, which undoes all but its noise.

    Each physical parameter that is not set is that of the link's fiber; the defaults hold without a link.
    The input must be in √W, at the level of the fiber's output.
    """

    backward: ClassVar[bool] = True
