"""Discontinuous Galerkin of any degree. For each stream i, cell K and shape function v:

    d/dt ∫_K ρᵢ v = ∫_K ρᵢ vᵢ·∇v − ∫_∂K Fᵢ v

vᵢ is the velocity, and Fᵢ the numerical flux. An exit takes the demand.
"""

import functools
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femcrowd import checks
from femcrowd.arrays import Floats, Indices, Mask
from femcrowd.errors import InputError
from femcrowd.model.terms import At, read_only
from femcrowd.transport import limiters, velocities
from femcrowd.transport.direction_fields import DirectionField, DirectionFields
from femcrowd.transport.floor import Floor
from femcrowd.transport.flux import Trace, demand_supply_flux
from femcrowd.transport.mixed_points import mix_fluxes, mix_velocities
from femcrowd.transport.outlets import OutletPoints
from femcrowd.transport.own_parts import call_part
from femcrowd.transport.schemes import Scheme
from femcrowd.transport.sites import sites_in_cells
from femcrowd.transport.space import Space
from femcrowd.transport.tables import speeds_at
from femcrowd.transport.widths import Widths

Fields = Mapping[int, DirectionField]  # by the numbers of the goals that people walk to


class Motion(NamedTuple):
    """How people move during a stage of a step.

    Attributes:
        traces: (streams, points) the densities on the cells' sides, and `total` their sum.
        widths: (goals, facet points); see `transport.widths`.
        outlet_widths: for each goal, at its `OutletPoints`.
        velocity: (2, streams, cells, q) in m/s.
        held: the facets at which a neck holds people back.
    """

    traces: Floats
    total: Floats
    widths: Floats
    outlet_widths: list[Floats]
    velocity: Floats
    held: Indices


class Fluxes(NamedTuple):
    """In people/s, for each stream.

    Attributes:
        gains: (streams, points) into the cells, at the points on their sides.
        across: (streams, facet points) along the facets' normals.
        leaving: through each outlet.
        handed_over: to the next stream.
    """

    gains: Floats
    across: Floats
    leaving: list[Floats]
    handed_over: Floats


class DiscontinuousGalerkin:
    """The right side of the weak form, and the limiter. `u` is (streams, cells, nodes)."""

    def __init__(self, floor: Floor, scheme: Scheme) -> None:
        self.floor, self._scheme = floor, scheme
        grid, law, goals = floor.grid, floor.law, floor.goals
        self.space = space = Space(grid, scheme.degree)
        self.widths = Widths(floor)
        self.fields = DirectionFields(space, goals, floor.potentials, self.widths, law)
        self.sites = sites_in_cells(grid, law, floor.potentials.smooth, floor.pace, space.inside)
        self.outlets = [OutletPoints(space, goal) for goal in goals]
        self.side_pace = floor.pace.repeat(len(space.on_sides))
        self._passages = velocities.facet_passages(grid, space.points)
        # Traces are taken at once for the facets' left and right, and for each goal's outlets.
        parts = [space.points.left, space.points.right, *(own.points for own in self.outlets)]
        self._traced = np.concatenate(parts)
        self._traced_pace = self.side_pace[self._traced]
        self._spans = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, parts)]))]
        count = len(space.points.weights)
        self._crossed = [
            np.flatnonzero(goal.hands_over.repeat(count)) for goal in floor.stream_goals
        ]
        # Each point on a side is one facet point, from the left or the right.
        self._origins = np.empty(len(self.side_pace), np.int64)
        self._signs = np.ones(len(self.side_pace))
        self._origins[space.points.right] = self._origins[space.points.left] = np.arange(
            len(space.points.left)
        )
        self._signs[space.points.left] = -1

    def motion(self, u: Floats, fields: Fields, time: float) -> Motion:
        """The widths and velocities for `u`, with every remedy and term."""
        floor, space, points = self.floor, self.space, self.space.points
        traces = space.traces(u)
        total = traces.sum(axis=0) if len(u) > 1 else traces[0]
        walking = floor.walking(traces, total)
        widths = np.zeros((len(floor.goals), len(points.left)))
        outlet_widths = [np.zeros(len(outlets.points)) for outlets in self.outlets]
        for number, field in fields.items():
            widths[number] = field.widths
            self.widths.turn_corners(number, points, walking, widths[number])
            outlet_widths[number] = self.outlets[number].widths(field.corners)
        held = self.widths.narrow_necks(points, traces, total, widths)

        density = space.values(u.sum(axis=0))
        speed = speeds_at(floor.law, density.ravel(), self.sites.pace, 1.0, 0.0)
        velocity = np.zeros((2, len(u), *density.shape))
        headings = np.zeros_like(velocity) if floor.mixture and space.degree else None
        for number, field in fields.items():
            heading = field.inside
            goal, own = floor.goals[number], field.inside * speed.reshape(density.shape)
            if goal.group is not None and (group := floor.problem.groups[goal.group]).velocity:
                at = self.at(u, goal.group, floor.factor_of(number), time, field.inside.view)
                parts = velocities.split_velocity(group, floor.factor_of(number), floor.law, at)
                own = velocities.whole_velocity(parts, speed).reshape(own.shape)
                heading = velocities.whole_heading(parts, speed).reshape(own.shape)
                parts = (parts.reshape(6, *density.shape) @ space.inside_to_sides).reshape(6, -1)
                widths[number], outlet_widths[number] = velocities.steer(
                    floor.law,
                    self.widths.passable[number],
                    (self._passages, self.outlets[number].passages),
                    (parts, total, self.side_pace),
                    (widths[number], outlet_widths[number]),
                )
            for stream in np.flatnonzero(floor.goal_numbers == number):
                np.multiply(own, floor.factors[stream], out=velocity[:, stream])
                if headings is not None:
                    headings[:, stream] = heading
        if floor.mixture and headings is not None:
            own, flat = space.values(u).reshape(len(u), -1), (2, len(u), -1)
            vectors = headings.reshape(flat), velocity.reshape(flat)
            crowd = floor.crowd(own, density.ravel(), self.sites.pace)
            mix_velocities(floor.law, floor.mixture, crowd, *vectors)
        self.widths.hinder(fields, points, (traces, total, self.side_pace), widths)
        if hindrances := floor.hindrances:
            for number in fields:
                own_outlets = self.outlets[number]
                there = total[own_outlets.points]
                outlet_widths[number] *= hindrances.at_outlets(number, own_outlets.owners, there)
                streams = np.flatnonzero(floor.goal_numbers == number)
                hindrances.terrain.scale_velocity(number, streams, density, velocity)
        return Motion(traces, total, widths, outlet_widths, velocity, held)

    def fluxes(self, motion: Motion, time: float) -> Fluxes:
        """F on the facets and at the exits."""
        floor, points = self.floor, self.space.points
        traced = floor.trace(motion.traces.take(self._traced, axis=1), self._traced_pace)
        left, right = (Trace(*(own[..., span] for own in traced)) for span in self._spans[:2])
        widths = floor.factors[:, None] * motion.widths[floor.goal_numbers]
        across = demand_supply_flux(left, right, widths)
        plain = across.copy() if self._scheme.flux else None
        if floor.mixture:
            crowd = floor.crowd(motion.traces, motion.total, self.side_pace)
            ways = motion.widths, self.widths.passable
            mix_fluxes(floor.law, floor.mixture, crowd, points, *ways, across)
        if plain is not None:
            own = self._own_flux(left, right, widths, time) + (across - plain)
            across = np.where(self._is_free(), own, across)
        gains = across.take(self._origins, axis=1) * self._signs

        handed_over = np.zeros(len(across))
        for stream, crossed in enumerate(self._crossed):
            if len(crossed):
                flux = across[stream, crossed]
                takers = np.where(flux > 0, points.right[crossed], points.left[crossed])
                gains[stream, takers] -= abs(flux)
                gains[stream + 1, takers] += abs(flux)
                handed_over[stream] = abs(flux).sum()
        return Fluxes(gains, across, self._let_out(motion, traced, gains), handed_over)

    def rate(self, u: Floats, motion: Motion, gains: Floats) -> Floats:
        """du/dt = M⁻¹ (∫ ρ v·∇v − ∫ F v)."""
        rate = self.space.lifted(gains)
        if self.space.degree:
            rate += self.space.against_gradients(self.space.values(u) * motion.velocity)
        return rate

    def limit(self, u: Floats, fields: Fields, held: Indices) -> Floats:
        """`u`, whose cell means are within bounds, made so everywhere. It may be overwritten."""
        if self.space.degree:
            self._limit(u, fields)
        return u

    def own_rate(self) -> float:
        """The rate in 1/s of any term of the scheme itself that limits the step."""
        return 0.0

    def at(
        self, u: Floats, group: int, factor: float, time: float, direction: Callable[[], Floats]
    ) -> At:
        """What a term sees at the inner points for β = `factor`. `direction` is (2, cells, q)."""
        floor, space = self.floor, self.space
        return self.sites.at(
            time,
            lambda: space.values(u.sum(axis=0)).ravel(),
            lambda: space.values(u[floor.group_numbers == group].sum(axis=0)).ravel(),
            lambda: direction().reshape(2, -1),
            functools.cache(lambda: self.fields.at_vertices(u)),
            factor,
        )

    def _limit(self, u: Floats, fields: Fields) -> tuple[Floats, Floats]:
        """Limit in place. Returns the jumps that there were, and the least trust in a direction."""
        grid, jam = self.floor.grid, self.floor.law.jam
        jumps = limiters.jumps_at_vertices(grid.triangles, u, jam, len(grid.points))
        if self._scheme.limiter:
            u[:] = self._own_limiter(u)
        else:
            limiters.limit_at_jumps(grid.triangles, u, jumps)
        trust = functools.reduce(
            np.minimum, (f.trust for f in fields.values()), np.ones(len(grid.points))
        )
        limiters.flatten(grid.triangles, u, trust)
        limiters.keep_in_bounds(u, jam)
        return jumps, trust

    def _let_out(self, motion: Motion, traced: Trace, gains: Floats) -> list[Floats]:
        floor, wanted, leaving = self.floor, [], []
        for stream, number in enumerate(floor.goal_numbers):
            span, widths = self._spans[2 + number], motion.outlet_widths[number]
            wanted.append(
                floor.factors[stream] * widths * traced.share[stream, span] * traced.demand[span]
            )
            leaving.append(self.outlets[number].sums(wanted[-1]))
        shares = floor.exit_shares(leaving) if len(floor.exits.capacities) else None
        for stream, number in enumerate(floor.goal_numbers):
            outlets, flux = self.outlets[number], wanted[stream]
            if shares:
                flux, leaving[stream] = (
                    flux * shares[stream][outlets.owners],
                    leaving[stream] * shares[stream],
                )
            np.subtract.at(gains[stream], outlets.points, flux)
        return leaving

    def _is_free(self) -> Mask:
        """The facet points that each stream crosses as it likes."""
        floor = self.floor
        free = np.array(
            [self.widths.passable[n] & floor.goals[n].moves for n in floor.goal_numbers]
        )
        if floor.hindrances and floor.hindrances.gates:
            free[:, floor.hindrances.gates.facets] = False
        return np.repeat(free, len(self.space.points.weights), axis=1)

    def _own_flux(self, left: Trace, right: Trace, widths: Floats, time: float) -> Floats:
        lengths, grid = self._passages.lengths, self.floor.grid
        sides = (Trace(*map(read_only, side)) for side in (left, right))
        flux = call_part(self._scheme, "flux", widths.shape, *sides, widths / lengths)
        for point in np.flatnonzero((~np.isfinite(flux) & self._is_free()).any(axis=0))[:1]:
            ends = grid.points[grid.facet_vertices[point // len(self.space.points.weights)]]
            raise InputError(
                f"the flux is not finite at {time:.6g} s at {checks.place(ends.mean(axis=0))}"
            )
        return np.nan_to_num(flux) * lengths

    def _own_limiter(self, u: Floats) -> Floats:
        space = self.space
        limited = call_part(self._scheme, "limiter", u.shape, u.copy(), space.basis)
        gaps = space.means(limited) - space.means(u)
        for cell in np.flatnonzero(~(abs(gaps) <= 1e-9 * self.floor.law.jam).all(axis=0))[:1]:
            where = checks.place(self.floor.problem.mesh.centroids[cell])
            raise InputError(f"the limiter changes the mean of the cell at {where}; it must not")
        return np.where(space.means(u)[..., None] > 1e-9, limited - gaps[..., None], u)
