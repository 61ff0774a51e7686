"""ptzd agent"""

from typing import Annotated

import typer

from ptzd.cli.options import Json, SitePath, StateDir
from ptzd.errors import BadInput, unknown


def agent(
    site_path: SitePath,
    camera: Annotated[str, typer.Option(metavar="NAME", help="The camera that it speaks for.")],
    seconds: Annotated[float, typer.Option(min=0, max=1e6, help="How long to wait for the others.")] = 60,
    state_dir: StateDir = None,
    as_json: Json = False,
) -> None:
    """Agree one camera's tour with the other cameras' agents, by distributed SDMP over MQTT. Nothing is moved."""
    import asyncio

    from ptzd.cli import output
    from ptzd.cli.whole_site import open_site
    from ptzd.control.mqtt.agents import negotiate
    from ptzd.planning.problem import Problem
    from ptzd.planning.published.revisit import in_pan_order
    from ptzd.planning.published.sdmp_agents import Agent
    from ptzd.site.model.part import wholes

    site = open_site(site_path, state_dir).require("cameras", "targets")
    if camera not in site.cameras:
        raise unknown("camera", camera, site.cameras)
    if site.mqtt is None:
        raise BadInput(f"{site_path}: agents talk over MQTT; add an mqtt section")
    problem = Problem(site)
    sectors = [view.targets for view in problem.views(camera)]
    negotiator = Agent(camera, list(site.cameras).index(camera), sectors, site.cameras.keys() - {camera})
    sent = asyncio.run(negotiate(negotiator, site.mqtt, site.name, seconds))
    tour = in_pan_order(problem, {camera: negotiator.chosen})[camera].as_json()
    for stop in tour["stops"]:
        stop["targets"] = wholes(stop["targets"])
    if as_json:
        output.print_json({"camera": camera, "messages": sent, **tour})
        return
    rows = (
        (number, output.seconds(stop["dwell"]), ", ".join(stop["targets"]))
        for number, stop in enumerate(tour["stops"], 1)
    )
    output.console().print(output.table(">stop,>dwell,targets", rows))
    output.note(f"{camera} sent {output.counted(sent, 'message')}.")
