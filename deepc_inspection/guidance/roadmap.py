"""A sparse graph of free space: what can be reached from the start, how far it is, and by which way."""

import itertools

import numpy as np
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import KDTree

from deepc_inspection.arrays import Bools, Floats, Ints
from deepc_inspection.geometry.airspace import Airspace
from deepc_inspection.geometry.distance_cache import DistanceCache

MAX_NODES = 4000  # the detours between all pairs of nodes are kept in a table
NEIGHBOURS = 22  # nearly all of a lattice cell's 26
EXACT_WITHIN_M = 0.3  # further than this from the margin, a cached bound on the distance will do
# A path along edges is about this much longer than the straight line, even with nothing in the way.
# Between hubs that an obstacle has parted, the detour is large but finite.
ZIGZAG, NO_WAY_M = 1.07, 1e4
# Narrow passages are searched for on a fine lattice: its pitch in clearances, and cells for one try and all.
FLOOD_PITCH, FLOOD_CELLS, ALL_FLOOD_CELLS = 0.4, 40_000, 250_000


class Roadmap:
    """Nodes keep `margin` metres more than the clearance. A point's hub is a node that it can fly to."""

    def __init__(self, airspace: Airspace, start: Floats, reach: float, margin: float) -> None:
        self.airspace, self.margin = airspace, margin
        self._cache = DistanceCache(airspace)
        self.nodes = np.zeros((0, 3))
        self._distance = np.zeros(0)
        self._edges, self._open = np.zeros((0, 2), dtype=int), np.zeros(0, dtype=bool)
        self._flood_cells = ALL_FLOOD_CELLS
        self._sealed: set[int] = set()
        self._add(np.vstack([start, self._into_free_space(self._graded_lattice(start, reach))]))
        if self._reachable.mean() < 0.1:
            self._tunnel(0)

    def distance_bound(self, points: Floats) -> Floats:
        """The distance to the nearest obstacle: exact near the margin, and a little less further out."""
        return self._cache.at_least(points, self.airspace.clearance + self.margin + EXACT_WITHIN_M)

    def is_free(self, points: Floats) -> Bools:
        """Whether each point keeps the margin from obstacles, the floor and the geofence."""
        room = np.minimum(
            self.distance_bound(points) - self.airspace.clearance, self.airspace.room_in_box(points)
        )
        return room >= self.margin

    def hubs(self, points: Floats, any_part: bool = False) -> Ints:
        """A near hub that connects to the start for each point, or -1."""
        tree, nodes = (self._all, np.arange(len(self.nodes))) if any_part else self._reachable_tree
        hubs = np.full(len(points), -1)
        distance = self.distance_bound(points)
        for ranks in ([1], [2, 3], range(4, 13)):
            lost = np.flatnonzero(hubs < 0)
            if not len(lost) or ranks[0] > tree.n:
                break
            near = nodes[tree.query(points[lost], k=[rank for rank in ranks if rank <= tree.n])[1]]
            each = np.repeat(lost, near.shape[1])
            clear = self._clear(
                points[each], self.nodes[near.ravel()], distance[each], self._distance[near.ravel()]
            ).reshape(near.shape)
            hubs[lost] = np.where(clear.any(axis=1), near[np.arange(len(lost)), clear.argmax(axis=1)], -1)
        return hubs

    def hub(self, point: Floats) -> int:
        """The hub of the vehicle, which may have been blown out of sight of all of them."""
        tree, nodes = self._reachable_tree
        apart, nearest = tree.query(point)
        # In open air the nearest node is plainly in the clear.
        room = self.airspace.nearest(point[None])[0][0] + self._distance[nodes[nearest]] - apart
        hub = -1 if room > 2 * self.airspace.clearance else self.hubs(point[None])[0]
        return int(hub if hub >= 0 else nodes[nearest])

    def detour(self, hubs: Ints, others: Ints) -> Floats:
        """Metres that obstacles add to the straight line between hubs. Cheapest with few distinct `hubs`."""
        if not (known := self._known[hubs]).all():
            missing = np.unique(hubs[~known])
            lengths, self._parents[missing] = csgraph.dijkstra(
                self._graph, indices=missing, return_predecessors=True
            )
            straight = np.linalg.norm(self.nodes[missing, None] - self.nodes, axis=2)
            self._detours[missing] = np.clip(lengths - ZIGZAG * straight, 0, NO_WAY_M)
            self._known[missing] = True
        return self._detours[hubs, others]

    def path(self, start: Floats, start_hub: int, end: Floats, end_hub: int) -> Floats:
        """Corners, (n, 3), of a short free path, with both ends."""
        if self.clear(start[None], end[None])[0]:
            return np.array([start, end])
        self.detour(np.array([end_hub]), np.array([start_hub]))
        route = [start_hub]
        while route[-1] != end_hub and self._parents[end_hub, route[-1]] >= 0:
            route.append(self._parents[end_hub, route[-1]])
        corners = np.vstack([start, self.nodes[route], end])
        return self._shortcut(self._shortcut(corners)[::-1])[::-1]

    def rejoin(self, start: Floats, path: Floats, end: Floats) -> Floats | None:
        """`path` with new ends, each joined to it as far along as is in the clear; None if one cannot be."""
        for point in (start, end):
            if np.array_equal(point, path[0]):
                path = path[::-1]
                continue
            points = _thirds(path)
            clear = np.flatnonzero(self.clear(np.broadcast_to(point, points.shape), points))
            if not len(clear):
                return None
            path = np.vstack([point, points[clear[-1]], path[clear[-1] // 3 + 1 :]])[::-1]
        return path

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        """Whether each straight line keeps the margin, or as much of it as its ends have."""
        return self._clear(starts, ends, *np.split(self.airspace.nearest(np.vstack([starts, ends]))[0], 2))

    def open_air(self, points: Floats) -> Floats:
        """How far any straight line from each point surely keeps the margin, if it ends in another such."""
        distance = self.distance_bound(points)
        return np.sqrt(np.maximum(distance**2 - (self.airspace.clearance + self.margin) ** 2, 0))

    def open_way_to(self, point: Floats) -> bool:
        """Look for a passage, too narrow for the lattice, from a free point to the start."""
        if self.hubs(point[None])[0] >= 0:
            return True
        if self._flood_cells <= 0:
            return False
        node = int(self.hubs(point[None], any_part=True)[0])
        if node < 0:
            node = len(self.nodes)
            self._add(point[None])
        while not self._reachable[node] and self._tunnel(node):
            pass
        if self._reachable[node] and self.hubs(point[None])[0] < 0:
            self._add(point[None], np.array([[node, len(self.nodes)]]))
        return bool(self._reachable[node])

    def revise(self, changed: Floats) -> None:
        """Obstacles have come or gone at these points, (P, 3). Earlier nodes keep their numbers."""
        needed, tree = self.airspace.clearance + self.margin, KDTree(changed)
        self._distance = self.distance_bound(self.nodes)
        starts, ends = self.nodes[self._edges.T]
        reach = np.linalg.norm(ends - starts, axis=1) / 2 + needed + 1
        near = np.flatnonzero(
            tree.query((starts + ends) / 2, distance_upper_bound=reach.max(initial=0))[0] < reach
        )
        a, b = self._edges[near].T
        # The start keeps its edges wherever it has any room, but no other node leads into an obstacle.
        roomy = (self._distance > self.airspace.clearance + self.margin / 2) | (
            np.arange(len(self.nodes)) == 0
        )
        usable = roomy[a] & roomy[b]
        self._open[near] = False
        self._open[near[usable]] = self.clear(starts[near[usable]], ends[near[usable]])
        pitch = 2 * needed
        cells = np.unique(np.floor(changed / pitch), axis=0)[:, None] + list(
            itertools.product((-0.5, 0.5, 1.5), repeat=3)
        )
        around = self._into_free_space(pitch * np.unique(cells.reshape(-1, 3), axis=0))
        around = around[self._all.query(around)[0] > 0.6 * pitch]
        self._sealed.clear()
        reached = np.flatnonzero(self._reachable)
        self._add(around[: max(2 * MAX_NODES - len(self.nodes), 0)])
        # Someone who stands on the start does not cut the vehicle off from the site. It hangs on by one edge.
        if not self._reachable[
            (site := np.flatnonzero(self._part == np.bincount(self._part[reached]).argmax()))[0]
        ]:
            nearest = site[np.linalg.norm(self.nodes[site] - self.nodes[0], axis=1).argmin()]
            self._add(np.zeros((0, 3)), np.array([[0, nearest]]))

    def reaches(self, hubs: Ints) -> Bools:
        return self._reachable[hubs]

    def _clear(self, starts: Floats, ends: Floats, at_start: Floats, at_end: Floats) -> Bools:
        least = np.clip(np.minimum(at_start, at_end) - 0.02, 0.01, self.airspace.clearance + self.margin)
        return self.airspace.segments_clear(starts, ends, least - self.airspace.clearance, (at_start, at_end))

    def _shortcut(self, corners: Floats) -> Floats:
        """From each corner, fly straight to the furthest point of the path that is in the clear."""
        points, kept = _thirds(corners), [0]
        while kept[-1] < len(points) - 1:
            ahead = points[kept[-1] + 1 : kept[-1] + 25]
            clear = np.flatnonzero(self.clear(np.broadcast_to(points[kept[-1]], ahead.shape), ahead))
            kept.append(kept[-1] + 1 + clear.max(initial=0))
        return points[kept]

    def _graded_lattice(self, start: Floats, reach: float) -> Floats:
        """Centres of cubes that are halved near obstacles, down to three clearances or the node limit."""
        finest = 3 * self.airspace.clearance
        low, high = self.airspace.obstacle_bounds + np.array([[-1], [1]]) * (reach + finest)
        low = np.maximum(np.minimum(low, start), self.airspace.box[0])
        high = np.minimum(np.maximum(high, start), self.airspace.box[1])
        size = finest * 2 ** np.ceil(np.log2(max((high - low).max() / finest, 2)))
        octants = np.array(list(itertools.product((-1, 1), repeat=3))) / 4
        leaves, centres = np.zeros((0, 3)), low[None] + size / 2
        while size > finest * 1.5:
            near = self.airspace.nearest(np.minimum(centres, high))[0] < 0.8 * size + self.margin
            near |= len(centres) < 9
            children = (centres[near, None] + size * octants).reshape(-1, 3)
            children = children[(children - size / 4 < high).all(axis=1)]
            if len(leaves) + (~near).sum() + len(children) > MAX_NODES:
                break
            leaves, centres, size = np.vstack([leaves, centres[~near]]), children, size / 2
        return np.minimum(np.vstack([leaves, centres]), high)

    def _into_free_space(self, points: Floats) -> Floats:
        """Push points to just beyond the margin, where shortest paths run. Drop those that will not go."""
        wanted = self.airspace.clearance + self.margin + 0.4
        low, high = self.airspace.box
        inset = np.minimum(self.margin + 0.2, (high - low) / 2)
        for _ in range(3):
            distance, closest = self.airspace.nearest(points)
            stretch = np.maximum(wanted / np.maximum(distance, 1e-9), 1)
            points = np.clip(closest + (points - closest) * stretch[:, None], low + inset, high - inset)
        points = points[self.airspace.nearest(points)[0] >= wanted - 0.35]
        crowded = KDTree(points).query_pairs(self.airspace.clearance, output_type="ndarray")
        return np.delete(points, crowded[:, 1], axis=0)

    def _add(self, points: Floats, edges: Ints | None = None) -> None:
        """Add nodes, joined by `edges` and to their neighbours. Earlier nodes keep their numbers."""
        first = len(self.nodes)
        self.nodes = np.vstack([self.nodes, points])
        self._distance = np.concatenate([self._distance, self.airspace.nearest(points)[0]])
        count = len(self.nodes)
        self._all = KDTree(self.nodes)
        near = self._all.query(points, k=range(1, min(NEIGHBOURS + 1, count) + 1))[1]
        pairs = np.column_stack([np.repeat(np.arange(first, count), near.shape[1]), near.ravel()])
        a, b = np.divmod(np.unique(pairs.min(axis=1) * count + pairs.max(axis=1)), count)
        clear = (a != b) & self._clear(self.nodes[a], self.nodes[b], self._distance[a], self._distance[b])
        self._edges = np.vstack(
            [self._edges, np.column_stack([a, b])[clear], *([] if edges is None else [edges])]
        )
        self._open = np.pad(self._open, (0, len(self._edges) - len(self._open)), constant_values=True)
        edges = self._edges[self._open]
        a, b = np.divmod(np.unique(np.r_[edges @ [count, 1], edges @ [1, count]]), count)
        lengths = np.linalg.norm(self.nodes[a] - self.nodes[b], axis=1) + 1e-9
        self._graph = csr_matrix((lengths, (a, b)), shape=(count, count))
        self._part = csgraph.connected_components(self._graph)[1]
        self._reachable = self._part == self._part[0]
        self._reachable_tree = KDTree(self.nodes[self._reachable]), np.flatnonzero(self._reachable)
        # Rows are filled when first asked for; until then they take no memory.
        self._known = np.zeros(count, dtype=bool)
        self._detours = np.empty((count, count), dtype=np.float32)
        self._parents = np.empty((count, count), dtype=np.int32)

    def _tunnel(self, node: int) -> bool:
        """Flood a fine lattice from a node until another part of the graph is in the clear, and join them."""
        own = self._part == self._part[node]
        if own.all() or any(own[sealed] for sealed in self._sealed):
            return False
        foreign = np.flatnonzero(~own)
        tree, pitch = KDTree(self.nodes[foreign]), FLOOD_PITCH * self.airspace.clearance
        moves = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        came_from: dict[tuple[int, ...], tuple[int, ...] | None] = {(0, 0, 0): None}
        front = np.zeros((1, 3), dtype=int)
        while len(front) and len(came_from) < FLOOD_CELLS and self._flood_cells > 0:
            self._flood_cells -= len(front) + 50
            points = self.nodes[node] + pitch * front
            exits = foreign[tree.query(points)[1]]
            out = np.flatnonzero(self.clear(points, self.nodes[exits]))
            if len(out):
                cells = [tuple(front[out[0]].tolist())]
                while (earlier := came_from[cells[-1]]) is not None:
                    cells.append(earlier)
                way = self._shortcut(
                    np.vstack([self.nodes[exits[out[0]]], self.nodes[node] + pitch * np.array(cells)])
                )
                chain = np.r_[exits[out[0]], len(self.nodes) + np.arange(len(way) - 1), node]
                self._add(way[1:], np.column_stack([chain[:-1], chain[1:]]))
                return True
            sources, cells_ahead = np.repeat(front, 6, axis=0), (front[:, None] + moves).reshape(-1, 3)
            steps = zip(map(tuple, cells_ahead.tolist()), map(tuple, sources.tolist()), strict=True)
            fresh = {cell: source for cell, source in steps if cell not in came_from}
            front = np.array(list(fresh), dtype=int).reshape(-1, 3)
            # With this much room at both ends, the short edge between two cells is clear too.
            front = front[self.airspace.room(self.nodes[node] + pitch * front) >= self.margin + 0.1 * pitch]
            came_from.update((cell, fresh[cell]) for cell in map(tuple, front.tolist()))
        self._sealed.add(node)
        return False


def _thirds(corners: Floats) -> Floats:
    """A path's corners, with two more points on each side."""
    points = np.linspace(corners[:-1], corners[1:], 3, endpoint=False, axis=1).reshape(-1, 3)
    return np.vstack([points, corners[-1]])
