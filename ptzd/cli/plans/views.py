"""ptzd views"""

from ptzd.cli.options import Json, SitePath, StateDir


def views(site_path: SitePath, as_json: Json = False, state_dir: StateDir = None) -> None:
    """List each camera's maximal views: the poses that show the most targets together."""
    from ptzd.cli import output
    from ptzd.cli.plans.plan_report import goal_cells
    from ptzd.cli.whole_site import open_site
    from ptzd.planning.plan import goal_as_json
    from ptzd.planning.problem import Problem

    problem = Problem(open_site(site_path, state_dir).require("cameras", "targets"))
    found = problem.all_views
    for note in problem.notes:
        output.note(note)
    if as_json:
        cameras = {
            name: [
                goal_as_json(view.goal) | {"targets": problem.wholes(view.targets)} for view in camera_views
            ]
            for name, camera_views in found.items()
        }
        output.print_json({"cameras": cameras})
        return
    for name, camera_views in found.items():
        rows = ((*goal_cells(view.goal), ", ".join(problem.wholes(view.targets))) for view in camera_views)
        title = f"{name}: {output.counted(len(camera_views), 'view')}"
        output.console().print(
            output.table(">pan,>tilt,>zoom,targets", rows, title) if camera_views else title
        )
