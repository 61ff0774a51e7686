"""A site file, read into a frozen and validated model."""

from ptzd.site.model.site import Site
from ptzd.site.readers.site_file import load_site

__all__ = ["Site", "load_site"]
