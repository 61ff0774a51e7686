"""Keeping lateness and cost up to date as tours change, with a journal for taking a move back."""

from ptzd.planning.best.anneal_geometry import move_time
from ptzd.planning.best.anneal_layout import BITS, UNSEEN, Array, Model, Record, State, Tours, compiled
from ptzd.planning.compiler.bits import lowest_bit


@compiled
def random(status: Record) -> float:
    """Return a number from 0 up to 1.

    It is a xorshift, kept in the state so that each thread repeats itself from its seed.
    """
    bits = status.random
    bits ^= bits << 13
    bits ^= (bits >> 7) & 0x01FF_FFFF_FFFF_FFFF
    bits ^= bits << 17
    status.random = bits
    return float((bits >> 11) & 0xFFFF_FFFF_FFFF) / float(1 << 48)


@compiled
def below(status: Record, count: int) -> int:
    """Return a random whole number from 0 to `count` - 1."""
    return int(random(status) * count)


@compiled
def _cost(status: Record, lateness: float, weight: float) -> float:
    """Return what one target's lateness costs.

    Over the limit, the penalty grows to a cap, so that a search can pass through losing a target.
    """
    share = lateness / status.limit
    if share <= 1:
        return float(status.mean_weight * share)
    return float(status.mean_weight + weight * min(1.0, status.step + status.slope * (share - 1)))


@compiled
def _set_lateness(model: Model, state: State, index: int, value: float) -> None:
    status = state.status[0]
    target = model.links[index].target
    standing = state.standing[target]
    old = state.lateness[index]
    before = after = standing.lateness
    change = state.journal[status.changes]
    change.link = index
    change.link_lateness = old
    change.target_lateness = before
    status.changes += 1
    state.lateness[index] = value
    if value <= before:
        after = value
    elif old == before:
        target_record = model.targets[target]
        after = value
        for position in range(target_record.first_link, target_record.first_link + target_record.links):
            after = min(after, state.lateness[model.links_of_target[position]])
    if after != before:
        standing.lateness = after
        status.delta += _cost(status, after, standing.weight) - _cost(status, before, standing.weight)
        status.violations += (1 if after > status.limit else 0) - (1 if before > status.limit else 0)


@compiled
def _walk_tour(model: Model, state: State, index: int, seen: Array) -> float:
    """Fill in each link's first visit, last departure and longest gap between, and return the cycle."""
    camera = model.cameras[index]
    count = state.tours.counts[index]
    poses = state.tours.poses[index]
    dwell = camera.dwell
    travel = 0.0
    state.legs[0] = 0.0
    if count > 1:
        for stop in range(count):
            leg = move_time(camera, poses[stop], poses[stop + 1 if stop + 1 < count else 0])
            state.legs[stop] = leg + (camera.zeroing if stop == 0 else 0.0)
            travel += state.legs[stop]
        dwell = max(dwell, camera.least_leg - travel / count)
    clock = 0.0
    for word in range(camera.words):
        seen[word] = 0
    for stop in range(count):
        for word in range(camera.words):
            left = state.tours.bits[index, stop, word]
            while left:
                bit = lowest_bit(left)
                visit = state.visits[word * BITS + bit]
                if (seen[word] >> bit) & 1:
                    visit.longest = max(visit.longest, clock - visit.last)
                else:
                    visit.first = clock
                    visit.longest = 0.0
                visit.last = clock + dwell
                left &= left - 1
            seen[word] |= state.tours.bits[index, stop, word]
        clock += dwell + state.legs[stop]
    return clock


@compiled
def retime(model: Model, state: State, index: int) -> None:
    """Bring the lateness and the cost up to date after a camera's tour has changed."""
    camera = model.cameras[index]
    status = state.status[0]
    seen = state.masks[0]
    cycle = _walk_tour(model, state, index, seen)
    urgency = 0.0
    for word in range(camera.words):
        left = seen[word] | state.shown[index, word]
        state.shown[index, word] = seen[word]
        while left:
            bit = lowest_bit(left)
            link = camera.first_link + word * BITS + bit
            value = UNSEEN
            if (seen[word] >> bit) & 1:
                visit = state.visits[word * BITS + bit]
                gap = max(visit.longest, cycle - visit.last + visit.first)
                value = gap * model.links[link].urgency
                urgency = max(urgency, model.links[link].urgency if gap > 0 else 0.0)
            if value != state.lateness[link]:
                _set_lateness(model, state, link, value)
            left &= left - 1
    rate = max(0, state.tours.counts[index] - 1) * urgency
    status.delta += status.move_weight * (rate - state.rates[index])
    state.rates[index] = rate


@compiled
def copy_stop(
    source: Tours, row: int, stop: int, into: Tours, into_row: int, into_stop: int, words: int
) -> None:
    """Copy one stop's pose and links to a place in another tour, or in the same one."""
    for axis in range(3):
        into.poses[into_row, into_stop, axis] = source.poses[row, stop, axis]
    for word in range(words):
        into.bits[into_row, into_stop, word] = source.bits[row, stop, word]


@compiled
def copy_tour(source: Tours, row: int, into: Tours, into_row: int, words: int) -> None:
    """Copy the tour in one row of `source` to a row of `into`."""
    into.counts[into_row] = source.counts[row]
    for stop in range(source.counts[row]):
        copy_stop(source, row, stop, into, into_row, stop, words)


@compiled
def _copy_summary(state: State, row: int, into_row: int, words: int) -> None:
    state.rates[into_row] = state.rates[row]
    for word in range(words):
        state.shown[into_row, word] = state.shown[row, word]


@compiled
def touch(model: Model, state: State, index: int) -> None:
    """Save a camera's tour for `undo`, once in a move. Call this before changing the tour."""
    status = state.status[0]
    words = model.cameras[index].words
    for slot in range(status.touched):
        if state.touched[slot] == index:
            return
    state.touched[status.touched] = index
    copy_tour(state.tours, index, state.saved, status.touched, words)
    _copy_summary(state, index, len(model.cameras) + status.touched, words)
    status.touched += 1


@compiled
def commit(status: Record) -> None:
    """Keep the move under trial, by emptying the journal."""
    status.changes = 0
    status.touched = 0
    status.delta = 0.0


@compiled
def undo(model: Model, state: State, violations: int) -> None:
    """Take back the move under trial. `violations` is the count from before it."""
    status = state.status[0]
    for position in range(status.changes - 1, -1, -1):
        change = state.journal[position]
        state.lateness[change.link] = change.link_lateness
        state.standing[model.links[change.link].target].lateness = change.target_lateness
    for slot in range(status.touched):
        index = state.touched[slot]
        copy_tour(state.saved, slot, state.tours, index, model.cameras[index].words)
        _copy_summary(state, len(model.cameras) + slot, index, model.cameras[index].words)
    status.violations = violations
    commit(status)
