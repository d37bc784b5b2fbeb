"""The steady equations, solved by a primal-dual interior-point method.

The flux minimises ∫H(|q|), where H′ = c, among those that carry the arrivals to the exits. At each
quadrature point, with u = q/βk and g = βk∇φ, the conditions for that minimum are

    m ≥ |u|,   s ≥ |g|,   (m, u)∘(s, g) = 0      u = −m g/s, and nobody walks where |g| < s
    s = c(m) + delay,   delay × (capacity − m) = 0

A kink in c is treated like the capacity, with a price that grows as m passes it, since Newton's
method would hop across it for ever. At each exit node outflow × (the exit's potential − φ) = 0, so
nobody comes in there. No factor is negative. Each product is held at μ instead of 0, and
Mehrotra's predictor and corrector drive μ down.
"""

from typing import NamedTuple

import numpy as np

from femcrowd.arrays import Floats
from femcrowd.steady import cones
from femcrowd.steady.branch import Branch
from femcrowd.steady.space import Space

_TO_BOUNDARY = 0.9
_CORRECTORS = 3


class State(NamedTuple):
    """All unknowns, or a step in them, for p quadrature points and e exit nodes.

    Attributes:
        potential: φ less the lowest potential of an exit.
        flow: (3, p) m and u.
        cost: (3, p) s and g.
        slack: p values of capacity − m, p more for each kink, then e of the exit's potential − φ.
        price: p delays, p costs for each kink, then e outflows.
    """

    potential: Floats
    flow: Floats
    cost: Floats
    slack: Floats
    price: Floats

    def moved(self, step: "State", length: float) -> "State":
        return State(*(own + length * change for own, change in zip(self, step, strict=True)))


class Outcome(NamedTuple):
    """The best state found. `overload` is a proven lower bound on demand ÷ capacity."""

    state: State
    residual: float
    iterations: int
    overload: float


def minimise(space: Space, branch: Branch, tolerance: float, most_iterations: int) -> Outcome:
    """Iterate until the residual is below `tolerance`, or the demand proves too large."""
    system = _System(space, branch)
    state = system.start()
    best = Outcome(state, np.inf, 0, 0.0)
    for iteration in range(most_iterations + 1):
        residual, overload = system.linearise(state), system.overload(state)
        if residual < best.residual or overload > 1:
            best = Outcome(state, residual, iteration, overload)
        if residual <= tolerance or overload > 1 or iteration == most_iterations:
            break
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                state = system.advance(state)
        except (FloatingPointError, RuntimeError):  # rounding has reached the cone's edge
            break
    return best._replace(iterations=iteration)


class _System:
    def __init__(self, space: Space, branch: Branch) -> None:
        self.space, self.branch, self.points = space, branch, len(space.weights)
        self.onward = space.exit_potential - space.exit_potential.min()
        self.area, self.demand = space.weights.sum(), space.load.sum()
        # Each product of slack and price is held at μ × `share`, and counts `weight` times.
        # Shares go by area and by width, so that an even stream stays even at every step.
        exits = space.exit_widths * np.sqrt(space.weights.mean())
        self.limits = np.append(branch.capacity, branch.kinks)[:, None]
        self.give = np.append(0, 1 / branch.jumps)[:, None]  # slack = limit − m + give × price
        self.split = self.points * len(self.limits)
        self.share = np.append(np.ones(self.split), exits)
        self.weight = np.append(np.tile(space.weights, len(self.limits)), np.ones(len(exits)))

    def start(self) -> State:
        """A point well inside the cones, of the size that potential flow suggests."""
        space, branch, ones = self.space, self.branch, np.ones(self.points)
        widths = space.exit_widths / space.exit_widths.sum()
        stiff = 1e6 * space.pace.max() ** 2 * widths
        harmonic = space.solver(ones, 0 * ones, np.zeros((2, self.points)), stiff)
        flux = np.hypot(*self._gradient(harmonic(space.load)))
        typical = flux**2 @ space.weights / (flux @ space.weights)
        size = np.minimum(flux + typical, 0.7 * branch.capacity)
        cost = 2 * branch.cost(size)[0]
        product = (size * cost) @ space.weights / self.area
        outflow = self.demand * widths
        drop = cost.mean() * np.sqrt(self.area)
        room = self.limits - size
        room = (room + np.sqrt(room**2 + 4 * self.give * product)) / 2
        slack, price = np.append(room, self.onward + drop), np.append(product / room, outflow)
        flat = np.zeros((2, self.points))
        potential = np.full(len(space.load), -drop)
        return State(potential, np.vstack([size, flat]), np.vstack([cost, flat]), slack, price)

    def linearise(self, state: State) -> float:
        """Find what each equation lacks. Returns the largest relative error among them."""
        space = self.space
        cost, self.slope = self.branch.smooth_cost(state.flow[0])
        self.cost_error = cost + self._rows(state.price).sum(axis=0) - state.cost[0]
        self.lost = space.outflow(state.flow[1:])
        self.lost[space.exits] -= state.price[self.split :]
        people = state.flow[0] * space.weights
        spent = self.branch.cost(state.flow[0])[0] @ people
        unsettled = max(abs(self.cost_error) @ people, self._gap(state))
        return float(max(abs(self.lost).sum() / self.demand, unsettled / spent))

    def overload(self, state: State) -> float:
        """For any φ ≤ 0 on the exits, ∫ arrivals × φ ≤ ∫ capacity × |∇φ| if a flow exists."""
        space = self.space
        most = self.branch.capacity * np.hypot(*state.cost[1:]) @ space.weights
        needed = space.load @ state.potential - self.demand * state.potential[space.exits].max()
        return float(needed / most) if most else 0.0

    def advance(self, state: State) -> State:
        """One predictor and corrector, with one factorisation."""
        self.scaling = scaling = cones.Scaling(state.flow, state.cost)
        self.stiffness = state.price / state.slack
        self.yielding = 1 / (1 + self.give * self._rows(self.stiffness))
        self.curvature = self.slope + (self._rows(self.stiffness) * self.yielding).sum(axis=0)
        bend = self.curvature * scaling.ratio
        self.damping = 1 / (1 + bend * (2 * scaling.axis[0] ** 2 - 1))
        self.extra = 2 * scaling.ratio * (1 - bend) * self.damping
        self.solve = self.space.solver(
            scaling.ratio, self.extra, scaling.axis[1:], self.stiffness[self.split :]
        )
        guess = self._step(state, -state.flow, -state.price)
        gap = self._gap(state)
        shrink = self._gap(state.moved(guess, self._length(state, guess, 1.0))) / gap
        target = shrink**3 * gap / (self.area + self.share @ self.weight)

        # The corrector's second-order term is renewed for as long as that lengthens the step.
        point, length = scaling.times(state.cost), 0.0
        for _ in range(_CORRECTORS):
            wanted = -cones.product(scaling.divide(guess.flow), scaling.times(guess.cost))
            wanted[0] += target
            step = self._step(
                state,
                scaling.times(cones.quotient(wanted, point)) - state.flow,
                (target * self.share - guess.slack * guess.price) / state.slack - state.price,
            )
            longer = self._length(state, step, _TO_BOUNDARY)
            if longer <= length:
                break
            guess, length = step, longer
        return state.moved(guess, length)

    def _step(self, state: State, flow: Floats, price: Floats) -> State:
        """Newton's step, with Δflow + W²Δcost = `flow` and Δprice + stiffness Δslack = `price`."""
        space, ratio, axis = self.space, self.scaling.ratio, self.scaling.axis
        coupling = 2 * ratio * axis[0] * axis[1:]
        rise = self.cost_error + (self._rows(price) * self.yielding).sum(axis=0)
        flux = flow[1:] - coupling * self.damping * (self.curvature * flow[0] + rise)
        right = self.lost + space.gradient.T @ (flux * space.weights).ravel()
        right[space.exits] -= price[self.split :]
        potential = self.solve(right)
        gradient = self._gradient(potential)
        along = (axis[1:] * gradient).sum(axis=0)
        flux -= ratio * gradient + self.extra * along * axis[1:]
        size = flow[0] - 2 * ratio * axis[0] * along - ratio * (2 * axis[0] ** 2 - 1) * rise
        size *= self.damping
        room = (self.give * self._rows(price) - size) * self.yielding
        slack = np.append(room, -potential[space.exits])
        cost = np.vstack([self.curvature * size + rise, gradient])
        return State(
            potential, np.vstack([size, flux]), cost, slack, price - self.stiffness * slack
        )

    def _length(self, state: State, step: State, share: float) -> float:
        closeness = max(
            cones.closeness(state.flow, step.flow),
            cones.closeness(state.cost, step.cost),
            (-step.slack / state.slack).max(),
            (-step.price / state.price).max(),
        )
        return share / max(closeness, share)

    def _rows(self, values: Floats) -> Floats:
        """The part of a slack or price that is at the quadrature points, shape (limits, p)."""
        return values[: self.split].reshape(-1, self.points)

    def _gap(self, state: State) -> float:
        in_cones = (state.flow * state.cost).sum(axis=0) @ self.space.weights
        return float(in_cones + (state.slack * state.price) @ self.weight)

    def _gradient(self, potential: Floats) -> Floats:
        return (self.space.gradient @ potential).reshape(2, -1)
