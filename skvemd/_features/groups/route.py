"""The outline of a gesture: the signal's path on three axes, smoothed to a few points."""

import math

import numpy as np

from skvemd._compiler.jit import kernel, step
from skvemd._compiler.memory import aligned_empty
from skvemd._features.group import SurveyedGroup
from skvemd._features.groups.trajectory import N_STAGES, write_directions
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.pooling import segment_weights
from skvemd._features.steps.rows import central_difference, dot, mix, tidy, tidy_all
from skvemd._features.steps.triangles import Triangles, even_windows, triangle_means
from skvemd._types import Floats

N_POINTS = 32
# The path is cut by the distance travelled. Each point adds this share of the floor to it, so that
# a signal at rest is cut by time.
LEAST_PACE = 0.01


def _route(survey: Survey) -> tuple[Floats, ...]:
    axes = survey.learnt["route_axes"]
    n_samples, n_axes = len(survey.gain), len(axes)
    n_terms = 4 * n_axes + 3 * n_axes * (n_axes - 1) // 2
    n_times = survey.series.shape[-1]
    projected = aligned_empty(n_axes, n_times)
    windows = even_windows(n_times, N_POINTS), even_windows(N_POINTS, N_STAGES)
    terms, work = np.empty((n_terms, N_POINTS)), np.empty((N_STAGES + 1, N_POINTS))
    means = np.empty((n_samples, n_terms + n_axes, N_STAGES))
    _route_means(
        survey.series,
        survey.mean,
        survey.floor,
        survey.gain,
        axes,
        *windows,
        projected,
        terms,
        work,
        means,
    )
    return (means,)


@kernel
def _route_means(
    series: Floats,
    mean: Floats,
    floor: Floats,
    gain: Floats,
    axes: Floats,
    around_points: Triangles,
    stages: Triangles,
    projected: Floats,
    terms: Floats,
    work: Floats,
    means: Floats,
) -> None:
    """Fill `terms` with one row of points for each pattern and axis or pair, and average them."""
    n_terms, n = len(terms), len(axes)
    point, stride, bearing, heading = (
        terms[:n],
        terms[n : 2 * n],
        terms[2 * n : 3 * n],
        terms[3 * n : 4 * n],
    )
    length, weights = work[0], work[1:]
    for sample in range(len(means)):
        least = 0.0
        for channel in range(floor.shape[1]):
            least = max(least, floor[sample, channel])
        mix(axes, series[sample, 0], projected)
        for i in range(n):
            triangle_means(projected[i], around_points, point[i])
            central_difference(point[i], 1, stride[i])
        write_directions(point, least, bearing, length)
        write_directions(stride, least, heading, length)
        segment_weights(length, LEAST_PACE * least, weights)
        _products(bearing, heading, terms[4 * n :])
        for i in range(n):
            _finish(point[i], dot(axes[i], mean[sample]), gain[sample], stride[i])

        for term in range(n_terms):
            for stage in range(N_STAGES):
                value = dot(terms[term], weights[stage])
                if n <= term < 2 * n:
                    value = math.log(max(value, least) * gain[sample])
                means[sample, term, stage] = tidy(value)
        for i in range(n):
            triangle_means(heading[i], stages, means[sample, n_terms + i])
            tidy_all(means[sample, n_terms + i])


@step
def _finish(point: Floats, offset: float, gain: float, stride: Floats) -> None:
    """Turn the points into levels in the learnt unit, and the strides into their sizes."""
    for t in range(len(point)):
        point[t], stride[t] = (point[t] + offset) * gain, abs(stride[t])


@step
def _products(bearing: Floats, heading: Floats, products: Floats) -> None:
    n_pairs, pair = len(products) // 3, 0
    for i in range(len(bearing)):
        for j in range(i + 1, len(bearing)):
            for t in range(N_POINTS):
                products[pair, t] = bearing[i, t] * bearing[j, t]
                products[n_pairs + pair, t] = heading[i, t] * heading[j, t]
                turn = bearing[i, t] * heading[j, t] - bearing[j, t] * heading[i, t]
                products[2 * n_pairs + pair, t] = turn
            pair += 1


ROUTE = SurveyedGroup(
    (
        "{lead}_{stage}_level",
        "{lead}_{stage}_log_stride",
        "{lead}_{stage}_bearing",
        "{lead}_{stage}_heading",
        "{lead_pair}_{stage}_bearing_product",
        "{lead_pair}_{stage}_heading_product",
        "{lead_pair}_{stage}_rotation",
        "{lead}_{time}_heading",
    ),
    _route,
    learns=True,
)
