"""Writes a site as the text of a site file."""

import tomlkit

from pocmeter.site.model import Site


def site_toml(site: Site) -> str:
    """The keys that were stated, without the comments of the file that they came from."""
    return tomlkit.dumps(site.model_dump(mode="json", exclude_unset=True, exclude_none=True))
