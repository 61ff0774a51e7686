import pytest

from ptzd.cluster.mirror import REMOVED, Mirror

NAME = "calibrations/west.json"
OLD, MINE, THEIRS = (b'{"version": 1, "n": %d}' % number for number in range(3))


@pytest.mark.parametrize(
    ("copied", "here", "there", "offered", "left", "kept_aside"),
    [
        (None, MINE, None, MINE, MINE, None),
        (None, None, THEIRS, None, THEIRS, None),
        (None, MINE, THEIRS, None, THEIRS, MINE),
        (OLD, OLD, THEIRS, None, THEIRS, None),
        (OLD, MINE, OLD, MINE, MINE, None),
        (OLD, MINE, THEIRS, None, THEIRS, MINE),
        (OLD, b"{torn", OLD, None, OLD, b"{torn"),
        (OLD, None, OLD, REMOVED, None, None),
        (OLD, OLD, REMOVED, None, None, None),
        (OLD, OLD, None, OLD, OLD, None),  # etcd was lost, and set up again empty
    ],
)
async def test_the_side_that_changed_wins_and_nothing_is_lost(
    tmp_path, copied, here, there, offered, left, kept_aside
):
    warnings, path = [], tmp_path / NAME
    mirror = Mirror(tmp_path, warnings.append)
    path.parent.mkdir()
    await mirror.reconcile({NAME: copied} if copied else {})
    path.write_bytes(here) if here else path.unlink(missing_ok=True)
    assert (await mirror.reconcile({} if there is None else {NAME: there})).get(NAME) == offered
    assert (path.read_bytes() if path.exists() else None) == left
    assert [copy.read_bytes() for copy in path.parent.glob("*replaced*")] == [kept_aside] * bool(kept_aside)
    assert len(warnings) == bool(kept_aside)


async def test_a_name_from_etcd_cannot_leave_the_state_directory(tmp_path):
    await Mirror(tmp_path / "state", print).reconcile({"calibrations/../../x.json": OLD, "../x.json": OLD})
    assert [path.name for path in tmp_path.rglob("*")] == ["state", "cluster.json"]
