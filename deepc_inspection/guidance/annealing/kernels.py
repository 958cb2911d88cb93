"""The annealer's inner loop: propose a change to the tour, price it, and keep it or undo it.

All compiled code is in this one file, because numba's cache notices a change only in the file that is
called. Nothing here allocates, and chance comes in as `dice`.
"""

import math
from typing import Any, NamedTuple

from numba import njit

from deepc_inspection.arrays import Floats, Ints
from deepc_inspection.guidance.annealing.tables import BLOCK, DIRECTION_CELLS, Sight, Space

Vector = tuple[float, float, float]
# Without reference counting, which would take longer than the work. Only the entries are cached.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False}
_INNER: Any = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
entry: Any = njit(cache=True, **_OPTIONS)
# Inlined, since a call would copy each array's header in the tuples.
kernel: Any = njit(forceinline=True, **_INNER)

FIXED = 2  # the tour begins with BEFORE and NOW
MOST_CHANGED = 5  # poses, in one move
DICE, NORMAL = 10, slice(7, 10)  # random numbers for each move: uniform, but for three
# Every pose costs this many ticks, so that an idle one goes. So does each stride and turn, to keep legs taut.
POSE_TICKS, TAUTNESS = 0.01, 0.15


class Pace(NamedTuple):
    """How long legs take, as in `Legs`. `steady` is the stride near a picture, where blur may limit it."""

    slew: Ints
    agility: Floats
    acceleration: float
    stride: float
    steady: float
    climb: float
    descent: float
    interval: int
    busy: int
    closed: int


class State(NamedTuple):
    """A tour. A pose lives in a slot, and `order` lists all slots: the first `size[0]` are the tour.

    Attributes:
        positions, orientations, shows, lengths: by slot. A pose shows `shows[slot, : lengths[slot]]`.
        viewpoints: by slot, the stored viewpoint that the pose still is, or -1.
        views, chords, earlier: by target, as in `Owed`, with the parallax as a square chord.
        counts, directions: by target, the poses that show it and the sum of the directions to them.
        weights: by target, the ticks that a missing picture costs.
        replaced, proposed: room for the slots of one move.
    """

    order: Ints
    size: Ints
    positions: Floats
    orientations: Ints
    shows: Any
    lengths: Ints
    viewpoints: Ints
    views: Ints
    chords: Floats
    earlier: Floats
    counts: Ints
    directions: Floats
    weights: Floats
    replaced: Ints
    proposed: Ints


class Missing(NamedTuple):
    """The targets that lack a picture, and a stored viewpoint of each."""

    targets: Ints
    positions: Floats
    orientations: Ints


@entry
def try_moves(
    state: State, sight: Sight, space: Space, pace: Pace, dice: Floats, missing: Missing,
    window: int, heat: float, steepness: float,
) -> None:  # fmt: skip
    """One move for each row of `dice`, among the first `window` visits or for a missing target."""
    for row in range(len(dice)):
        throw, visits = dice[row], min(state.size[0] - FIXED - pace.closed, window)
        if visits < 1 or state.size[0] + MOST_CHANGED >= len(state.order):
            return
        index, allowed = FIXED + int(throw[1] * visits), -heat * math.log(1 - throw[2])
        if throw[0] < 0.1:
            _reorder(state, space, pace, index, FIXED + visits, throw, allowed, steepness)
            continue
        if throw[0] < 0.35 and len(missing.targets):
            first, last, count = _reach_for(state, sight, missing, state.size[0] - pace.closed, throw)
            hope = state.weights[missing.targets[int(throw[1] * len(missing.targets))]]
            hope += 1.0 + pace.interval
        else:
            hope = 2 * heat
            first, last, count = _vary(state, sight, pace, index, FIXED + visits, throw)
        _replace(state, sight, space, pace, first, last, count, allowed, hope, steepness)


# What a pose shows.


@kernel
def _look(state: State, sight: Sight, slot: int) -> None:
    """Fill in the wanted targets that a pose shows."""
    eye, faces, count = _point(state.positions, slot), sight.faces[state.orientations[slot]], 0
    for group in range(len(sight.groups)):
        if _outside(sight, faces, _minus(_point(sight.groups, group), eye), sight.groups[group, 3]):
            continue
        for block in range(group * BLOCK, min((group + 1) * BLOCK, len(sight.blocks))):
            if _outside(sight, faces, _minus(_point(sight.blocks, block), eye), sight.blocks[block, 3]):
                continue
            for rank in range(block * BLOCK, min((block + 1) * BLOCK, len(sight.order))):
                target = sight.order[rank]
                if state.views[target] and count < state.shows.shape[1] and _shows(sight, target, eye, faces):
                    state.shows[slot, count] = target
                    count += 1
    state.lengths[slot], state.viewpoints[slot] = count, -1


@kernel
def _outside(sight: Sight, faces: Floats, ray: Vector, by: float) -> bool:
    sides = max(_dot(_point(faces, 0), ray), _dot(_point(faces, 1), ray))
    ends = max(_dot(_point(faces, 2), ray), _dot(_point(faces, 3), ray))
    return max(max(sides, ends), _dot(_point(faces, 4), ray) - sight.range) > by


@kernel
def _shows(sight: Sight, target: int, eye: Vector, faces: Floats) -> bool:
    """As `Visibility.judge`, for a still camera."""
    ray, axis = _minus(_point(sight.points, target), eye), _point(faces, 4)
    if _outside(sight, faces, ray, -sight.margin - sight.radii[target]):
        return False
    normal, square = _point(sight.normals, target), _dot(ray, ray)
    height, facing, distance = -_dot(normal, ray), _dot(normal, axis), math.sqrt(square)
    if facing > sight.facing or distance > sight.max_distance - sight.margin:
        return False
    if sight.sine <= 1:
        across = math.sqrt(max(square - height * height, 0.0))
        if height * sight.sine - across * sight.cosine < sight.margin:
            return False
    if sight.sharp_range < math.inf:
        depth = _dot(ray, axis)
        trace = square * (1 - facing**2) / height**2 - 2 * facing * depth / height
        stretch = math.sqrt((trace + math.sqrt(max(trace**2 - 4 * (depth / height) ** 2, 0.0))) / 2)
        radius = sight.sharp_range / 2 * square / (height * stretch * depth)
        if radius - math.sqrt(max(square - 2 * radius * height + radius**2, 0.0)) < sight.margin:
            return False
    return distance < sight.level * sight.depths[target, _cell(ray)]


@kernel
def _cell(ray: Vector) -> int:
    """The cell of the octahedral map in which the target sees the eye."""
    scale = -1 / (abs(ray[0]) + abs(ray[1]) + abs(ray[2]))
    u, v = ray[0] * scale, ray[1] * scale
    if ray[2] > 0:
        u, v = math.copysign(1 - abs(v), u), math.copysign(1 - abs(u), v)
    half = DIRECTION_CELLS / 2 - 1e-6
    return int((u + 1) * half) * DIRECTION_CELLS + int((v + 1) * half)


@entry
def block_views(sight: Sight, targets: Ints, eyes: Floats) -> None:
    """Correct the table: these targets are hidden from these eyes."""
    for pair in range(len(targets)):
        ray = _minus(_point(sight.points, targets[pair]), _point(eyes, pair))
        sight.depths[targets[pair], _cell(ray)] = 0


@kernel
def _count(state: State, sight: Sight, slot: int, change: int) -> float:
    """Add a pose's picture to the counts, or take it off. Gives the change of cost."""
    cost = 0.0
    for rank in range(state.lengths[slot]):
        target = state.shows[slot, rank]
        before = _shortfall(state, target)
        state.counts[target] += change
        if state.chords[target] > 0:
            to_eye = _minus(_point(state.positions, slot), _point(sight.points, target))
            share = change / math.sqrt(_dot(to_eye, to_eye))
            _put(state.directions, target, _towards(_point(state.directions, target), to_eye, share))
        cost += state.weights[target] * (_shortfall(state, target) - before)
    return cost


@kernel
def _shortfall(state: State, target: int) -> float:
    """As `Owed.shortfall`."""
    missing = float(max(state.views[target] - state.counts[target], 0))
    if state.chords[target] > 0:
        earlier = _point(state.earlier, target)
        count = state.counts[target] + int(_dot(earlier, earlier) > 0)
        total = _towards(_point(state.directions, target), earlier, 1.0)
        spread = 2 * (count**2 - _dot(total, total)) / max(count * (count - 1), 1)
        missing += min(max(1 - spread / state.chords[target], 0.0), 1.0)
    return missing


# What the flight costs.


@entry
def flight_cost(state: State, pace: Pace, first: int, last: int, steepness: float) -> float:
    """The ticks of the legs that lead to `order[first:last]`, each with the turn before it.

    A picture is taken on a tick. So the part of a tick that a leg runs over counts `steepness` times, up to
    the whole tick.
    """
    cost, arriving, arrived_in = 0.0, (0.0, 0.0, 0.0), 0.0
    for index in range(max(first - 1, 1), min(last, state.size[0])):
        start, end = state.order[index - 1], state.order[index]
        shift = _minus(_point(state.positions, end), _point(state.positions, start))
        length, ticks = math.sqrt(_dot(shift, shift)), 1.0
        if index >= FIXED:
            least = max(pace.busy, 1) if index == FIXED else pace.interval
            least = max(least, pace.slew[state.orientations[start], state.orientations[end]])
            slowed = min(length, pace.interval * pace.steady)
            ticks = slowed / pace.steady + (length - slowed) / pace.stride
            ticks = max(max(ticks, float(least)), max(shift[2] / pace.climb, -shift[2] / pace.descent))
        leaving = (shift[0] / ticks, shift[1] / ticks, shift[2] / ticks)
        if index >= max(first, FIXED):
            change = _minus(leaving, arriving)
            turn = math.sqrt(_dot(change, change)) / pace.acceleration
            for axis in range(3):
                turn = max(turn, abs(change[axis]) / pace.agility[axis])
            # Between long legs a turn is spread over more than one tick.
            flown = ticks + max(turn - min(math.sqrt(min(ticks, arrived_in)), 2.0), 0.0)
            whole = math.floor(flown)
            cost += whole + min((flown - whole) * steepness, 1.0)
            cost += TAUTNESS * (flown - ticks + length / pace.stride) + POSE_TICKS
        arriving, arrived_in = leaving, ticks
    return cost


@kernel
def _room(space: Space, point: Vector) -> float:
    cell = _towards(
        (0.0, 0.0, 0.0), _minus(point, (space.corner[0], space.corner[1], space.corner[2])), 1 / space.pitch
    )
    room = 0.0
    for axis in range(3):
        if not 0 <= cell[axis] < space.room.shape[axis] - 1:
            return -math.inf
    i, j, k = int(cell[0]), int(cell[1]), int(cell[2])
    for corner in range(8):
        x, y, z = i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)
        share = (1 - abs(cell[0] - x)) * (1 - abs(cell[1] - y)) * (1 - abs(cell[2] - z))
        room += share * space.room[x, y, z]
    return room


@kernel
def _is_free(space: Space, point: Vector) -> bool:
    for axis in range(3):
        if not space.box[0, axis] <= point[axis] <= space.box[1, axis]:
            return False
    return _room(space, point) >= 0


@kernel
def _leg_is_clear(state: State, space: Space, index: int) -> bool:
    """Whether the leg to `order[index]` has room, or as much as its ends have."""
    if index >= state.size[0]:
        return True
    start, end = _point(state.positions, state.order[index - 1]), _point(state.positions, state.order[index])
    shift, least = _minus(end, start), min(_room(space, start), _room(space, end), 0.0) - 1e-9
    length, along = math.sqrt(_dot(shift, shift)), 0.0
    while along < length:
        room = _room(space, _towards(start, shift, along / length))
        if room < least:
            return False
        along += max(0.8 * room, space.pitch / 2)
    return True


# The moves. A proposal is for `order[first:last]`, and is made of `count` poses in the first spare slots.


@kernel
def _replace(
    state: State, sight: Sight, space: Space, pace: Pace, first: int, last: int, count: int,
    allowed: float, hope: float, steepness: float,
) -> None:  # fmt: skip
    """Keep a proposal if it costs less than `allowed`. `hope` is a guess at what it may win back."""
    for rank in range(count):
        state.proposed[rank] = state.order[state.size[0] + rank]
        if not _is_free(space, _point(state.positions, state.proposed[rank])):
            return
    for rank in range(last - first):
        state.replaced[rank] = state.order[first + rank]
    cost = -flight_cost(state, pace, first, last + 2, steepness)
    _splice(state, first, last - first, state.proposed, count)
    cost += flight_cost(state, pace, first, first + count + 2, steepness)
    if _may_pay(state, sight, last - first, count, allowed + hope - cost):
        for rank in range(count):
            _look(state, sight, state.proposed[rank])
            cost += _count(state, sight, state.proposed[rank], 1)
        for rank in range(last - first):
            cost += _count(state, sight, state.replaced[rank], -1)
        kept = cost < allowed
        for index in range(first, first + count + 1):
            kept = kept and _leg_is_clear(state, space, index)
        if kept:
            return
        for rank in range(count):
            _count(state, sight, state.proposed[rank], -1)
        for rank in range(last - first):
            _count(state, sight, state.replaced[rank], 1)
    _splice(state, first, count, state.replaced, last - first)


@kernel
def _may_pay(state: State, sight: Sight, removed: int, count: int, budget: float) -> bool:
    """A quick test that most proposals fail: whether the targets that would go missing fit the budget."""
    for old in range(removed):
        for row in range(state.lengths[state.replaced[old]]):
            target = state.shows[state.replaced[old], row]
            lost = state.counts[target] <= state.views[target]
            for new in range(count):
                slot = state.proposed[new]
                eye, faces = _point(state.positions, slot), sight.faces[state.orientations[slot]]
                lost = lost and not _shows(sight, target, eye, faces)
            budget -= lost * state.weights[target]
            if budget < 0:
                return False
    return budget > 0


@kernel
def _splice(state: State, first: int, removed: int, slots: Ints, count: int) -> None:
    """Exchange so many slots of the tour for `slots[:count]`, which are the first spare ones, or none."""
    order, size = state.order, state.size[0]
    for rank in range(min(removed, count)):
        order[size + rank], order[first + rank] = order[first + rank], slots[rank]
    for rank in range(removed, count):
        _carry(order, size + rank, first + rank)
    for _ in range(count, removed):
        _carry(order, first + count, size + count - 1)
    state.size[0] += count - removed


@kernel
def _carry(order: Ints, source: int, goal: int) -> None:
    """Move one entry, and close up the others."""
    slot, step = order[source], 1 if goal > source else -1
    for index in range(source, goal, step):
        order[index] = order[index + step]
    order[goal] = slot


@kernel
def _reorder(
    state: State, space: Space, pace: Pace, index: int, end: int, throw: Floats, allowed: float,
    steepness: float,
) -> None:  # fmt: skip
    """Join a visit to a near one: by reversing all between them (2-opt), or by moving it there."""
    here = _point(state.positions, state.order[index - 1])
    here = _towards(here, (throw[7], throw[8], throw[9]), pace.steady * pace.interval)
    other = end - 1 if throw[3] < 0.05 else _nearest(state, here, end, index - 1)
    first, last, way = min(index, other + 1), max(index, other + 1), int(throw[4] * 4)
    if last - first < 2:
        return
    cost = -_cost_at_ends(state, pace, first, last, way, steepness)
    _shuffle(state.order, first, last, way)
    kept = cost + _cost_at_ends(state, pace, first, last, way ^ 1, steepness) < allowed
    for leg in (first, first + 1, last - 1, last):
        kept = kept and _leg_is_clear(state, space, leg)
    if not kept:
        _shuffle(state.order, first, last, way ^ 1)


@kernel
def _shuffle(order: Ints, first: int, last: int, way: int) -> None:
    """Ways 0 and 1 move one end of a stretch to the other, and undo each other. 2 and 3 reverse it."""
    if way < 2:
        _carry(order, last - 1 if way else first, first if way else last - 1)
        return
    for step in range((last - first) // 2):
        order[first + step], order[last - 1 - step] = order[last - 1 - step], order[first + step]


@kernel
def _cost_at_ends(state: State, pace: Pace, first: int, last: int, way: int, steepness: float) -> float:
    """`flight_cost` of a stretch, less the middle that a `_shuffle` leaves as dear as it was."""
    if last - first < 8 or pace.climb != pace.descent:
        return flight_cost(state, pace, first, last + 2, steepness)
    head = flight_cost(state, pace, first, first + 2 + (way == 0), steepness)
    return head + flight_cost(state, pace, last - (way == 1), last + 2, steepness)


@kernel
def _nearest(state: State, point: Vector, end: int, beside: int) -> int:
    """The index of the visit nearest to a point, but for those next to the index `beside`."""
    best, least = FIXED, math.inf
    for index in range(FIXED, end):
        away = _minus(_point(state.positions, state.order[index]), point)
        if _dot(away, away) < least and abs(index - beside) > 1:
            best, least = index, _dot(away, away)
    return best


@kernel
def _vary(
    state: State, sight: Sight, pace: Pace, index: int, end: int, throw: Floats
) -> tuple[int, int, int]:
    """Propose a change at random: shift some poses, turn one, straighten one, drop one or add one."""
    order, kind, step = state.order, throw[3], min(pace.steady * pace.interval, sight.range / 2)
    here, orientation = _point(state.positions, order[index]), state.orientations[order[index]]
    before = _point(state.positions, order[index - 1])
    after = _point(state.positions, order[min(index + 1, state.size[0] - 1)])
    noise, size = (throw[7], throw[8], throw[9]), step * 0.015 * 30 ** throw[4]
    turned = sight.nearby[orientation, int(throw[5] * sight.nearby.shape[1])]
    if kind < 0.45:
        half = int(3 * throw[5] ** 3)
        first, last = max(index - half, FIXED), min(index + half + 1, end)
        for each in range(first, last):
            moved = _towards(
                _point(state.positions, order[each]), noise, size * (1 - abs(each - index) / (half + 1))
            )
            _propose(state, each - first, moved, state.orientations[order[each]])
        return first, last, last - first
    if kind < 0.7:
        # Half of the time the pose swings round what it looks at.
        swing = _minus(_point(sight.faces[orientation], 4), _point(sight.faces[turned], 4))
        moved = _towards(here, swing, max(2 * throw[6] - 1, 0.0) * sight.range)
        _propose(state, 0, _towards(moved, noise, size / 2), turned)
        return index, index + 1, 1
    if kind < 0.82:
        middle = _towards(before, _minus(after, before), 0.3 + 0.4 * throw[5])
        _propose(state, 0, _towards(here, _minus(middle, here), throw[4] ** 2), orientation)
        return index, index + 1, 1
    if kind < 0.94:
        # Its neighbours may close in on the gap.
        first, last = max(index - 1, FIXED), min(index + 2, end)
        if throw[4] < 0.4:
            return index, index + 1, 0
        for each in range(first, last):
            if each != index:
                place = _point(state.positions, order[each])
                moved = _towards(place, _minus(here, place), 0.5 * throw[5 + (each > index)])
                _propose(state, each - first - (each > index), moved, state.orientations[order[each]])
        return first, last, last - first - 1
    moved = _towards(_towards(before, _minus(here, before), throw[6]), noise, size / 2)
    _propose(state, 0, moved, turned)
    return index, index, 1


@kernel
def _reach_for(state: State, sight: Sight, missing: Missing, end: int, throw: Floats) -> tuple[int, int, int]:
    """Propose to show a missing target: move or turn a pose near it, or add one beside that."""
    row = int(throw[1] * len(missing.targets))
    target = missing.targets[row]
    point = _point(sight.points, target)
    noise, stand_off = (throw[7], throw[8], throw[9]), 0.7 * min(sight.range, sight.max_distance)
    ideal = _point(missing.positions, row)
    index = _nearest(
        state, _towards(_towards(ideal, _minus(point, ideal), throw[5]), noise, stand_off / 3), end, -FIXED
    )
    eye, orientation = _point(state.positions, state.order[index]), state.orientations[state.order[index]]
    adds = throw[3] < 0.2
    if adds:
        eye = _towards(eye, _minus(_point(state.positions, state.order[index - 1]), eye), throw[6])
    if abs(throw[3] - 0.2) < 0.05:
        eye, orientation = ideal, missing.orientations[row]
    elif throw[3] < 0.5:
        best, aim = -math.inf, _towards(_minus(point, eye), noise, stand_off / 4)
        for other in range(len(sight.faces)):
            along = _dot(_point(sight.faces[other], 4), aim)
            if along > best:
                best, orientation = along, other
    faces, inside = sight.faces[orientation], sight.margin + sight.radii[target] + 0.2 * throw[4] ** 2 + 1e-3
    for attempt in range(12):
        for face in range(5):
            out = _dot(_point(faces, face), _minus(point, eye)) + inside - (sight.range if face == 4 else 0.0)
            eye = _towards(eye, _point(faces, face), max(out, 0.0))
        if _shows(sight, target, eye, faces):
            break
        eye = _towards(eye, _minus(ideal, eye), 0.02 * (1 + attempt))
    _propose(state, 0, eye, orientation)
    return index, index + 1 - adds, 1


@kernel
def _propose(state: State, rank: int, position: Vector, orientation: int) -> None:
    slot = state.order[state.size[0] + rank]
    _put(state.positions, slot, position)
    state.orientations[slot] = orientation


# Vectors as tuples, which stay in registers.


@kernel
def _point(rows: Floats, row: int) -> Vector:
    return rows[row, 0], rows[row, 1], rows[row, 2]


@kernel
def _put(rows: Floats, row: int, vector: Vector) -> None:
    rows[row, 0], rows[row, 1], rows[row, 2] = vector


@kernel
def _minus(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


@kernel
def _towards(start: Vector, way: Vector, share: float) -> Vector:
    return start[0] + share * way[0], start[1] + share * way[1], start[2] + share * way[2]


@kernel
def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
