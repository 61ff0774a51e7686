"""ptzd schema"""


def schema() -> None:
    """Print the JSON Schema of site files, with which editors complete and check them."""
    from ptzd.site.schema import site_schema

    print(site_schema(), end="")
