"""From a sampler's unbounded position to bounded values, with the default priors' log-density there."""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, choose, empty, exp, log, zeros

from .loops import assign

LOWER, RANGE, FIRST_SHAPE, SECOND_SHAPE = range(4)


@Primitive
def from_position(
    position: Vector, template: Vector, places: Integers, boxes: Matrix, spread: Vector, work: Workspace
) -> tuple[Vector, Vector, Vector, Vector, Vector, Matrix]:
    """Values for `to_coefficients`, sigma2 (1,), the slopes' departures, and two log-densities (1,), less constants.

    A position holds the logit of a Beta variable for each of `places`, with a column of `boxes`; then the log of a
    half-normal sigma2, unless `spread` is empty; then the departures. `template` has the fixed values and sigma2.
    The first log-density is that of the position, and the second that of sigma2 alone.
    """
    count, first = places.size, places.size + spread.size
    values, variance, departures = empty(work, template.size - 1), empty(work, 1), empty(work, position.size - first)
    density, on_variance, shares = zeros(work, 1), zeros(work, 1), empty(work, (2, count))
    assign(values, template)
    assign(departures, position[first:])
    variance[0] = template[template.size - 1]
    for i in range(count):
        logit = position[i]
        odds = exp(-abs(logit))
        larger = 1.0 / (1.0 + odds)
        shares[0, i], shares[1, i] = (
            choose(logit > 0.0, larger, odds * larger),
            choose(logit > 0.0, odds * larger, larger),
        )
        values[places[i]] = boxes[LOWER, i] + boxes[RANGE, i] * shares[0, i]
        tail = choose(logit > 0.0, boxes[SECOND_SHAPE, i], boxes[FIRST_SHAPE, i])
        density[0] += (boxes[FIRST_SHAPE, i] + boxes[SECOND_SHAPE, i]) * log(larger) - tail * abs(logit)
    if spread.size:
        variance[0] = exp(position[count])
        on_variance[0] = -0.5 * (variance[0] / spread[0]) * (variance[0] / spread[0])
        density[0] += on_variance[0] + position[count]
    return values, variance, departures, density, on_variance, shares


@Primitive
def from_position_pullback(
    position: Vector,
    template: Vector,
    places: Integers,
    boxes: Matrix,
    spread: Vector,
    values: Vector,
    variance: Vector,
    departures: Vector,
    density: Vector,
    on_variance: Vector,
    shares: Matrix,
    values_bar: Vector,
    variance_bar: Vector,
    departures_bar: Vector,
    density_bar: Vector,
    work: Workspace,
) -> tuple[Vector]:
    position_bar, count = empty(work, position.size), places.size
    for i in range(count):
        pull = boxes[FIRST_SHAPE, i] * shares[1, i] - boxes[SECOND_SHAPE, i] * shares[0, i]
        position_bar[i] = values_bar[places[i]] * boxes[RANGE, i] * shares[0, i] * shares[1, i] + density_bar[0] * pull
    if spread.size:
        position_bar[count] = variance_bar[0] * variance[0] + density_bar[0] * (1.0 + 2.0 * on_variance[0])
    assign(position_bar[count + spread.size :], departures_bar)
    return (position_bar,)
