"""The accelerator's mixture flux, on the tiles and links where goals meet in a dense crowd."""

import numpy as np

from femcrowd.arrays import Floats, Mask
from femcrowd.compiled.simd import WIDTH
from femcrowd.compiled.simd_memory import new_table
from femcrowd.compiled.threads import Threads
from femcrowd.stepping.local_steps.links import Links
from femcrowd.stepping.local_steps.mixed_links import Mixing, widen_rates
from femcrowd.stepping.local_steps.moves import Room
from femcrowd.transport.floor import Floor
from femcrowd.transport.kernels import mixed_fluxes
from femcrowd.transport.kernels.tiles import Tiles, spans_of, tiles_above
from femcrowd.transport.mixture import Mixture, two_way_flows


class AcceleratedMixture:
    """`widths` and `passable` are each goal's, in arrays that every step fills anew.

    Attributes:
        mixing: what the links need of the latest step.
    """

    def __init__(
        self, floor: Floor, mixture: Mixture, tiles: Tiles, links: Links, ways: tuple[Floats, Mask]
    ) -> None:
        self._floor, self._tiles, self._links = floor, tiles, links
        cells, spreads = len(floor.pace), np.empty((links.watched, 3, 3))
        crowd = np.zeros((len(mixture.walks), 0)), np.zeros(cells, bool), np.zeros(cells)
        self.mixing = Mixing(mixture, *crowd, *ways, spreads, np.zeros(len(links.facets), bool))
        self._active = self._met = np.zeros(0, bool)  # the tiles, and those where goals meet
        is_inner = floor.grid.facet_cells[:, 1] >= 0
        self._inner = np.count_nonzero(is_inner) - np.count_nonzero(is_inner[links.facets])

    def begin(self, density: Floats, total: Floats, active: Mask) -> Mask:
        """Start a step. Returns the tiles in which the `active` streams mix."""
        self.mixing = self.mixing._replace(density=density)
        self.mixing.is_mixed.fill(False)
        dense = tiles_above(self._tiles, total, self._floor.law.parting)
        if active is not self._active:
            goals, none = self.mixing.mixture.goal_numbers[:, None], len(self._floor.goals)
            self._active = active
            self._met = np.where(active, goals, none).min(0) < np.where(active, goals, 0).max(0)
        return dense & self._met

    def find_gains(
        self,
        threads: Threads,
        crowd: tuple[Floats, Floats],
        flows: Floats,
        sets_pace: np.ndarray,
        active: Mask,
        gain: Floats,
    ) -> float:
        """As `fluxes.find_gains`, for the total and the walking density of the `crowd`."""
        floor, mixing = self._floor, self.mixing
        np.greater(crowd[0], floor.law.parting, out=mixing.is_dense)
        two_way_flows(floor.law, *crowd, floor.pace, flows[:, 0], mixing.two_way)
        on_links = mixing.passable[:, self._links.facets].sum(axis=1)
        is_all_open = np.array([*map(np.count_nonzero, mixing.passable)]) - on_links == self._inner
        given = self._tiles, flows, mixing.widths, floor.grid.areas, sets_pace, mixing.density
        own = mixing.mixture, mixing.two_way, mixing.passable.view(np.int8), is_all_open

        def work(span: tuple[int, int]) -> float:
            count, columns = len(active), mixed_fluxes.COLUMNS
            aligned = new_table(2 * count * columns).ravel()[: count * columns * WIDTH]
            room = aligned.reshape(count, columns, WIDTH), np.empty(count, np.int64)
            return mixed_fluxes.find_gains(*given, *own, active, gain, room, *span)

        return max(threads.map(work, spans_of(len(floor.pace), threads.size)))

    def widen_rates(self, flows: Floats, at_outlets: Floats, fastest: Floats, room: Room) -> float:
        """See `mixed_links.widen_rates`. It follows `find_gains`."""
        floor, given = self._floor, (flows, at_outlets, fastest, room.rates, room.booked)
        return widen_rates(self.mixing, self._links, floor.grid, floor.law, *given)
