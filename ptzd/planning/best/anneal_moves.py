"""The changes that the search tries."""

import math

from ptzd.planning.best.anneal_geometry import find_members, move_time, pan_between, slide
from ptzd.planning.best.anneal_layout import BITS, Array, Model, State, compiled
from ptzd.planning.best.anneal_ledger import below, copy_stop, random, retime, touch
from ptzd.planning.compiler.bits import lowest_bit

_VIEWS_TRIED = 12
_HALVINGS = 5


@compiled
def _mark_needed(model: Model, state: State, index: int, stop: int, mask: Array, strictly: bool) -> None:
    """Add to `mask` the stop's targets that no other camera serves as well.

    With `strictly`, also leave out those that another camera serves within the limit.
    """
    camera = model.cameras[index]
    limit = state.status[0].limit
    for word in range(camera.words):
        left = state.tours.bits[index, stop, word]
        while left:
            bit = lowest_bit(left)
            link = camera.first_link + word * BITS + bit
            target = model.targets[model.links[link].target]
            needed = 1
            enough = max(limit, state.lateness[link]) if strictly else state.lateness[link]
            for position in range(target.first_link, target.first_link + target.links):
                other = model.links_of_target[position]
                if other != link and state.lateness[other] <= enough:
                    needed = 0
                    break
            mask[word] |= needed << bit
            left &= left - 1


@compiled
def _take_out(model: Model, state: State, index: int, stop: int) -> None:
    tours = state.tours
    tours.counts[index] -= 1
    for later in range(stop, tours.counts[index]):
        copy_stop(tours, index, later + 1, tours, index, later, model.cameras[index].words)


@compiled
def _put_in(model: Model, state: State, index: int, pose: Array, bits: Array) -> int:
    """Insert a stop, mostly where it adds the least travel, and return its place.

    Sometimes it goes anywhere, as a second visit belongs far from the first.
    """
    tours = state.tours
    camera = model.cameras[index]
    status = state.status[0]
    count = tours.counts[index]
    poses = tours.poses[index]
    place = below(status, count + 1)
    least = math.inf
    if random(status) < 0.85:
        for stop in range(count):
            before = poses[stop - 1 if stop else count - 1]
            detour = move_time(camera, before, pose) + move_time(camera, pose, poses[stop])
            detour += 1e-3 * random(status) - move_time(camera, before, poses[stop])
            if detour < least:
                place, least = stop, detour
    for later in range(count, place, -1):
        copy_stop(tours, index, later - 1, tours, index, later, camera.words)
    for axis in range(3):
        poses[place, axis] = pose[axis]
    for word in range(camera.words):
        tours.bits[index, place, word] = bits[word]
    tours.counts[index] += 1
    return place


@compiled
def _tighten(model: Model, state: State, index: int, stop: int, keep: Array, wander: bool) -> None:
    """Slide a stop toward its neighbours in the tour, within the slack that the targets in `keep` leave."""
    camera = model.cameras[index]
    status = state.status[0]
    count = state.tours.counts[index]
    poses = state.tours.poses[index]
    if count < 2 or not camera.slides:
        return
    pose = poses[stop]
    before = poses[stop - 1 if stop else count - 1]
    after = poses[(stop + 1) % count]
    was = (pose[0], pose[1], pose[2])
    first = below(status, 3) if wander else 2
    for turn in range(3):
        axis = (first + turn) % 3
        back, on = before[axis] - pose[axis], after[axis] - pose[axis]
        if axis == 0:
            back, on = pan_between(camera, pose[0], before[0]), pan_between(camera, pose[0], after[0])
        shift = min(max(0.0, min(back, on)), max(back, on))
        reach = 1.0 if axis == 2 else 115 * camera.half_width * math.exp(-pose[2])
        if wander and turn == 0:
            shift = (2 * random(status) - 1) * random(status) * reach / 2
        shift = min(max(shift, -reach), reach) * (1.0 if random(status) < 0.6 else random(status) ** 2)
        slide(camera, model.links, pose, axis, pose[axis] + shift, keep, _HALVINGS)
    if was != (pose[0], pose[1], pose[2]):
        find_members(camera, model.links, pose, state.tours.bits[index, stop])


@compiled
def _choose_view(model: Model, state: State, link: int, wanted: Array) -> int:
    """Sample the link's views, and return the one with the most wanted targets."""
    status = state.status[0]
    link_record = model.links[link]
    words = model.cameras[link_record.camera].words
    chosen = 0
    most = -1.0
    start = below(status, link_record.views)
    stride = max(1, link_record.views // _VIEWS_TRIED)
    for step in range(min(link_record.views, _VIEWS_TRIED)):
        view = model.views_of_link[link_record.first_view + (start + step * stride) % link_record.views]
        score = 1.2 * random(status)
        for word in range(words):
            left = model.view_bits[view, word] & wanted[word]
            while left:
                score += 1
                left &= left - 1
        if score > most:
            chosen, most = view, score
    return chosen


@compiled
def _nearest_stop(model: Model, state: State, index: int, pose: Array) -> int:
    nearest = 0
    least = math.inf
    for stop in range(state.tours.counts[index]):
        seconds = move_time(model.cameras[index], pose, state.tours.poses[index, stop])
        seconds *= 1 + random(state.status[0])
        if seconds < least:
            nearest, least = stop, seconds
    return nearest


@compiled
def serve(model: Model, state: State, target: int) -> None:
    """Have one of the target's cameras show it, at a new stop or in place of an old one."""
    status = state.status[0]
    target_record = model.targets[target]
    wanted = state.masks[1]
    link = model.links_of_target[target_record.first_link + below(status, target_record.links)]
    index = model.links[link].camera
    camera = model.cameras[index]
    count = state.tours.counts[index]
    touch(model, state, index)
    for word in range(camera.words):
        wanted[word] = 0
    for other in range(camera.links):
        late = state.standing[model.links[camera.first_link + other].target].lateness > status.limit
        if late or camera.first_link + other == link:
            wanted[other // BITS] |= 1 << (other % BITS)
    if count == state.tours.poses.shape[1] or (count and random(status) < 0.65):
        stop = below(status, count)
        if random(status) < 0.7:
            sample = model.views_of_link[
                model.links[link].first_view + below(status, model.links[link].views)
            ]
            stop = _nearest_stop(model, state, index, model.view_poses[sample])
        _mark_needed(model, state, index, stop, wanted, random(status) < 0.7)
        _take_out(model, state, index, stop)
    view = _choose_view(model, state, link, wanted)
    stop = _put_in(model, state, index, model.view_poses[view], model.view_bits[view])
    everything = random(status) < 0.3
    for word in range(camera.words):
        wanted[word] = model.view_bits[view, word] & (-1 if everything else wanted[word])
    _tighten(model, state, index, stop, wanted, False)
    retime(model, state, index)


@compiled
def drop(model: Model, state: State, index: int) -> None:
    """Take a random stop out of a camera's tour."""
    touch(model, state, index)
    _take_out(model, state, index, below(state.status[0], state.tours.counts[index]))
    retime(model, state, index)


@compiled
def nudge(model: Model, state: State, index: int) -> None:
    """Slide a random stop, at times letting go of a target that holds it back."""
    status = state.status[0]
    camera = model.cameras[index]
    keep = state.masks[1]
    stop = below(status, state.tours.counts[index])
    touch(model, state, index)
    for word in range(camera.words):
        keep[word] = 0
    _mark_needed(model, state, index, stop, keep, random(status) < 0.6)
    if random(status) < 0.2:
        for word in range(camera.words):
            keep[word] &= status.random | (status.random >> 3)
            random(status)
    _tighten(model, state, index, stop, keep, random(status) < 0.5)
    retime(model, state, index)


@compiled
def reorder(model: Model, state: State, index: int) -> None:
    """Reverse a stretch of the tour, or move a stop, or visit it twice."""
    status = state.status[0]
    tours = state.tours
    words = model.cameras[index].words
    count = tours.counts[index]
    first, last = below(status, count), below(status, count)
    touch(model, state, index)
    saved = status.touched - 1
    if random(status) < 0.4:
        for stop in range(min(first, last), max(first, last) + 1):
            copy_stop(state.saved, saved, first + last - stop, tours, index, stop, words)
    else:
        if count == tours.poses.shape[1] or random(status) < 0.8:
            _take_out(model, state, index, first)
        _put_in(model, state, index, state.saved.poses[saved, first], state.saved.bits[saved, first])
    retime(model, state, index)
