"""A placement for people, and as a site file."""

from ptzd.cli.output import console, counted, table
from ptzd.site import Site
from ptzd.site.write import as_data, as_yaml
from ptzd.survey.placement import Placement
from ptzd_drivers.head import Goal, Pose


def print_placement(site: Site, placement: Placement) -> None:
    """Print the chosen mounts, and the targets that are left out."""
    rows = (
        (
            name,
            "installed" if post.installed else f"{post.cost:,.10g}",
            _rest(post.rest),
            ", ".join(post.in_view),
            ", ".join(target for target in post.targets if target not in post.in_view),
        )
        for name, post in placement.posts.items()
    )
    reaction = f"{site.planning.reaction:g} s"
    console().print(table(f"mount,>cost,resting view,in view,within {reaction}", rows, "Cameras"))
    if placement.unserved:
        console().print(table("target,why", placement.unserved.items(), "Left out"))
    print(summary(site, placement))


def summary(site: Site, placement: Placement) -> str:
    """Say what the placement costs, what it serves, and what is proved of it."""
    new = sum(not post.installed for post in placement.posts.values())
    served = f"{len(site.targets) - len(placement.unserved):,} of {counted(len(site.targets), 'target')}"
    proof = "By TADPTZ, which proves no bound."
    if placement.optimal:
        proof = "That is the least, over the resting views found."
    elif placement.bound is not None:
        proof = (
            f"Time ran out: serving as many costs at least {placement.bound:,.6g}. Try a longer --time-limit."
        )
    return f"{counted(new, 'new camera')} at a cost of {placement.cost:,.10g}, for {served}. {proof}"


def as_site_file(site: Site, placement: Placement) -> str:
    """Write the site as YAML, with the chosen mounts as cameras."""
    cameras = {name: as_data(camera.as_written) for name, camera in site.cameras.items()}
    for name, post in placement.posts.items():
        if not post.installed:
            cameras[name] = {key: value for key, value in as_data(site.mounts[name]).items() if key != "cost"}
        if isinstance(post.rest, Pose):
            cameras[name]["rest"] = [round(value, 4) for value in post.rest]
    return as_yaml(
        {key: value for key, value in as_data(site).items() if key != "mounts"} | {"cameras": cameras}
    )


def _rest(goal: Goal) -> str:
    return "pan {:.1f}, tilt {:.1f}, {:.1f}x".format(*goal) if isinstance(goal, Pose) else f"preset {goal}"
