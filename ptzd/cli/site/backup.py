"""ptzd backup"""

from pathlib import Path
from typing import Annotated

import typer

from ptzd.cli.options import StateDir
from ptzd.errors import BadInput
from ptzd.runtime.storage.state_dir import CLUSTER_RECORD, SERVICE_SITE, state_dir_for


def backup(
    site_path: Annotated[Path, typer.Argument(metavar="[SITE]", help="The site file.")] = SERVICE_SITE,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The backup to write.")
    ] = Path("ptzd-backup.zip"),
    passwords: Annotated[
        bool, typer.Option("--passwords", help="Also keep every password, token and private key.")
    ] = False,
    pictures: Annotated[bool, typer.Option("--pictures", help="Also keep the picture history.")] = False,
    state_dir: StateDir = None,
) -> None:
    """Write one file with all that a site needs. The daemon may keep running."""
    from ptzd.backups.backup import write_backup
    from ptzd.cli.output import counted, note
    from ptzd.site.readers.site_file import read_site_file

    file = read_site_file(site_path, alone=False)
    state = state_dir_for(file.site.name, site_path, state_dir)
    if output.exists() and not _may_be_replaced(output):
        raise BadInput(f"{output} exists, and is not a backup; choose another name with --output")
    manifest, notes = write_backup(
        file, site_path, state, output, with_passwords=passwords, with_pictures=pictures
    )
    if (state / CLUSTER_RECORD).exists():
        notes.append(
            "this site runs on several machines; the panoramas, references and history are this machine's"
        )
    if manifest.to_set:
        notes.append(
            f"it has no value for {', '.join(manifest.to_set)}, so that must be set again after a restore"
        )
    notes += [f"{secret} must be set again after a restore" for secret in manifest.stored_secrets_left_out]
    for words in notes:
        note(f"note: {words}")
    secrecy = " It holds passwords, so keep it safe." if passwords else ""
    print(f"Wrote {output}: {counted(len(manifest.sizes), 'file')} of the site {manifest.site}.{secrecy}")


def _may_be_replaced(path: Path) -> bool:
    import zipfile

    from ptzd.backups.archive import DAMAGE, MANIFEST, SITE_FILE

    try:
        if path.is_file() and path.stat().st_size == 0:
            return True
        with zipfile.ZipFile(path) as archive:
            return {MANIFEST, SITE_FILE} <= set(archive.namelist())
    except (OSError, *DAMAGE):
        return False
