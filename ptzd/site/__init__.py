"""A site file, read into a frozen and validated model."""

from pathlib import Path

from ptzd.site.model.site import Site

__all__ = ["Site", "load_site"]


def load_site(path: str | Path) -> Site:
    """Read and validate a site file. Raises SiteError, which lists every fault with its file and line."""
    # The picture workers need only the model, and the readers' libraries would cost each of them 5 MB.
    from ptzd.site.readers.site_file import read_site_file

    return read_site_file(Path(path)).site
