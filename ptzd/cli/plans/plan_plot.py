"""A plan's map and timeline."""

from pathlib import Path
from typing import Any

import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from shapely import plotting

from ptzd.cli.canvas import BAD, MOST_LABELS, colours, draw_site, mark, new_figure, save
from ptzd.cli.plans.plan_report import headline
from ptzd.planning.geometry.footprint import stop_footprints
from ptzd.planning.plan import Plan, Tour
from ptzd.planning.problem import Problem
from ptzd.site.model.part import Part


def plot_plan(problem: Problem, plan: Plan, path: Path) -> None:
    """Write a picture with the plan's map above its timeline."""
    tours = {name: tour for name, tour in plan.cameras.items() if tour.stops}
    rows = min(1 + 0.3 * len(tours), 8)
    figure = new_figure(10, 8 + rows)
    above, below = figure.subplots(2, height_ratios=(8, rows))
    colour = colours(plan.cameras)
    draw_plan(above, problem, plan, headline(problem, plan))
    _draw_timeline(below, tours, colour)
    save(figure, path)


def draw_plan(axes: Axes, problem: Problem, plan: Plan, title: str) -> None:
    """Draw the cameras, the footprints of their stops and the targets on a map of the site."""
    site = problem.site
    colour = colours(plan.cameras)
    draw_site(axes, problem.written, title)
    _draw_blind(axes, problem, plan)
    for name, _, outline in stop_footprints(site, plan):
        axes.add_patch(Polygon(outline, color=colour[name], alpha=0.18))
        sight_line = zip(site.cameras[name].position, outline.mean(axis=0), strict=False)
        axes.plot(*sight_line, color=colour[name], linewidth=0.6, linestyle=":")
    cameras = {name: camera.position for name, camera in site.cameras.items() if camera.is_placed}
    mark(
        axes, cameras, "camera", marker="^", s=70, color=[colour[name] for name in cameras], edgecolor="black"
    )
    targets = {name: target.position for name, target in problem.written.targets.items() if target.position}
    wanting = {name: place for name, place in targets.items() if plan.targets[name].why}
    mark(
        axes, {name: targets[name] for name in targets if name not in wanting}, "target", s=10, color="black"
    )
    mark(axes, wanting, "unseen, late or short", marker="x", color=BAD)
    if cameras or targets:
        axes.legend(loc="upper right", fontsize=8)


def _draw_blind(axes: Axes, problem: Problem, plan: Plan) -> None:
    parts = (
        target
        for name, target in problem.site.targets.items()
        if isinstance(target, Part) and plan.targets[name].gap is None
    )
    for number, shape in enumerate(shapely.get_parts([part.shape for part in parts] or None)):
        style = {"color": BAD, "zorder": 3, "label": None if number else "blind"}
        if shape.geom_type == "Polygon":
            plotting.plot_polygon(shape, axes, add_points=False, linewidth=0, **style)
        else:
            plotting.plot_line(shape, axes, add_points=False, linewidth=3, **style)


def _draw_timeline(axes: Axes, tours: dict[str, Tour], colour: dict[str, Any]) -> None:
    longest = max((tour.cycle for tour in tours.values()), default=1.0)
    for row, (name, tour) in enumerate(tours.items()):
        turns = range(-2, int(longest / tour.cycle) + 1)
        stays = [
            (start + turn * tour.cycle, stop.dwell)
            for turn in turns
            for start, stop in zip(tour.starts, tour.stops, strict=True)
        ]
        axes.broken_barh(
            stays if len(tour.stops) > 1 else [(0, longest)], (row - 0.35, 0.7), color=colour[name]
        )
    axes.set_yticks(
        range(len(tours)) if len(tours) <= MOST_LABELS else [],
        list(tours) if len(tours) <= MOST_LABELS else [],
    )
    axes.set(xlim=(0, longest), xlabel="seconds; bars are stays, and the spaces between them moves")
    axes.invert_yaxis()
