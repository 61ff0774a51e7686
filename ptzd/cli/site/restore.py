"""ptzd restore"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import StateDir
from ptzd.runtime.storage.state_dir import SERVICE_SITE, state_dir_for


def restore(
    backup: Annotated[Path, typer.Argument(metavar="FILE", help="The backup.", show_default=False)],
    site_path: Annotated[
        Path, typer.Argument(metavar="[SITE]", help="Where to write the site file.")
    ] = SERVICE_SITE,
    force: Annotated[
        bool, typer.Option("--force", help="Replace the site file and the state that are there.")
    ] = False,
    state_dir: StateDir = None,
) -> None:
    """Put a site back from a backup. Stop its daemon first."""
    from ptzd.access.users import Users
    from ptzd.backups import restore as restoring
    from ptzd.backups.archive import CREDENTIALS
    from ptzd.cli.activity import note_activity
    from ptzd.cli.output import note
    from ptzd.site.model.secrets import SERVICE_CREDENTIALS

    with restoring.unpacked(backup) as unpacked:
        state = state_dir_for(unpacked.site_name, site_path, state_dir)
        restoring.restore(unpacked, site_path, state, force=force)
    manifest = unpacked.manifest
    print(
        f"Restored the site {manifest.site} as it was at {manifest.made}: {site_path}, and its state in {state}"
    )
    note_activity(state, "change", "restore", backup.name, {"made": manifest.made})
    if users := Users(state).all:
        note(f"These users can log in, with the passwords and tokens that they had then: {', '.join(users)}.")
    if manifest.to_set:
        note(
            f"Set {', '.join(manifest.to_set)} in the environment, or for the service in {SERVICE_CREDENTIALS}."
        )
    credentials = site_path.absolute().parent / CREDENTIALS
    if (
        any(name.startswith(f"{CREDENTIALS}/") for name in manifest.sizes)
        and credentials != SERVICE_CREDENTIALS
    ):
        note(f"Its passwords are in {credentials}. To use them: export CREDENTIALS_DIRECTORY={credentials}")
    for name in manifest.cameras_without_password:
        note(f"The backup has no password for {name}. Once ptzd runs, give it with `ptzd ctl set_camera`.")
    for key, secret in manifest.settings_without_secret.items():
        note(f"The backup lacks the {secret} of {key}. Once ptzd runs, set it again in the console.")
