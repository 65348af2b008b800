"""The one way to fit a model. It loads SciPy."""

from collections.abc import Callable
from typing import NamedTuple

from askt.algorithms.box import Box
from askt.algorithms.models.encoding import Encoding
from askt.algorithms.models.gaussian_process import TUNING_STEPS, Sample
from askt.algorithms.models.interface import Differentiable, Probabilistic
from askt.algorithms.models.interpolant import LEAST_SMOOTHING, Interpolant
from askt.algorithms.models.scales import Scaled
from askt.arrays import Floats


class Observations(NamedTuple):
    """What a model is fitted to: at least one point, and outputs that are never NaN."""

    box: Box
    points: Floats
    scaled: Scaled
    noisy: bool = False

    def tuned(self, start: Floats | None = None, steps: int = TUNING_STEPS) -> Floats:
        """The most probable settings of a Gaussian process."""
        return Sample.of(*self).tuned(start, steps)

    def process(self, settings: Floats | None = None) -> Probabilistic:
        """A Gaussian process. Without settings it tunes them, which costs some 30 times as much."""
        return Sample.of(*self).fit(settings)

    def interpolant(
        self,
        smoothing: float = LEAST_SMOOTHING,
        encode: Callable[[Floats], Floats] | None = None,
        axes: Floats | None = None,
        cross_terms: bool = True,
    ) -> Differentiable:
        """It is most precise near the first point. If `encode` rotates the features, `features @ axes` undoes that."""
        encode = encode or Encoding.of(self.box, self.points)
        return Interpolant.fit(encode, self.points, self.scaled, axes, smoothing, cross_terms)
