"""ptzd notify"""

from typing import Annotated

import typer

from ptzd.cli.options import SitePath, StateDir
from ptzd.errors import BadInput, Failure, unknown


def notify(
    site_path: SitePath,
    recipient: Annotated[
        str | None,
        typer.Argument(metavar="[RECIPIENT]", show_default="all of them", help="Whom to send it to."),
    ] = None,
    state_dir: StateDir = None,
) -> None:
    """Send a test message to the site's recipients."""
    from ptzd.cli.whole_site import open_site
    from ptzd.runtime.messages import sending, wording
    from ptzd.site.model.secrets import expand

    site = open_site(site_path, state_dir).site
    if not site.notify:
        raise BadInput(
            f'{site_path} has no recipient; add one like this: notify: {{me: {{url: "${{MY_URL}}"}}}}'
        )
    if recipient is not None and recipient not in site.notify:
        raise unknown("recipient", recipient, site.notify)
    failures = {}
    for name in [recipient] if recipient else site.notify:
        try:
            sending.send(expand(site.notify[name].url.get_secret_value()), wording.of_a_test(site.name, name))
            print(f"Sent to {name}.")
        except Failure as error:
            failures[name] = error
    if failures:
        kind = BadInput if any(isinstance(error, BadInput) for error in failures.values()) else Failure
        raise kind("\n".join(f"notify.{name}.url: {error}" for name, error in failures.items()))
