"""Moving a site's targets from its file to its edits, as if each had been drawn in the console."""

import yaml

from ptzd.control.commands.targets import SetTarget
from ptzd.runtime.site.keeper import open_site
from ptzd.runtime.storage import commanded
from ptzd.runtime.storage.state_dir import encode
from ptzd.runtime.storage.store import Directory
from ptzd.site import load_site
from ptzd.site.edits.model import without
from ptzd.site.model.profiles import SHAPES, TargetChange
from ptzd.site.write import as_data
from tests.support.sites import write_site


class Memory(Directory):
    """A store for a patrol that has no state directory."""

    def __init__(self):
        super().__init__(None)
        self.documents = {}

    def read(self, name):
        return self.documents.get(name)

    async def write(self, name, content, *, durable=True):
        self.write_soon(name, content)

    def write_soon(self, name, content, *, durable=True):
        self.documents[name] = encode(content)

    def place_of(self, name):
        return f"{id(self)}/{name}"


class Drawing:
    """Remembers what it has drawn, so that a restart or a reload draws only what has changed."""

    def __init__(self):
        self._drawn = {}
        self._stripped = None

    def prepare(self, site, store, path):
        """Stores the edits as an earlier run would have, and returns what is left of the site."""
        if path and path.read_text() == self._stripped:  # a restart on the file that was left
            return site
        changed, gone = self._news(site)
        rest = site.model_copy(update={"targets": without(site.targets, *self._drawn)})
        if changed or gone:
            draft = open_site(rest, store, None, 0).in_force.draft
            for name, keys in changed.items():
                draft = draft.with_target(name, TargetChange(**SetTarget(name=name, **keys).changes), site)
            draft = draft.with_edits(targets=without(draft.edits.targets, *gone))
            for name in (commanded.EDITS, commanded.EDITS_COPY):
                store.write_soon(name, draft.edits.model_dump(mode="json"))
            if store.read(commanded.STATE) is None:
                store.write_soon(commanded.STATE, commanded.State().model_dump(mode="json"))
        if path:
            self._strip(path)
        return rest

    async def reload(self, bench):
        """Makes the site that is in the bench's file, by commands and a reload of the rest."""
        changed, gone = self._news(load_site(bench.path))
        self._strip(bench.path)
        reply = await bench.do("reload")
        for name, keys in changed.items():
            await bench.do("set_target", name=name, **keys)
        for name in gone:
            await bench.do("remove_target", name=name)
        return reply

    def _news(self, site):
        drawable = {
            name: keys
            for name, target in site.targets.items()
            if (keys := as_data(target)).keys() <= TargetChange.model_fields.keys()
            and keys.keys() & set(SHAPES)
        }
        before, self._drawn = self._drawn, drawable
        return {
            name: keys for name, keys in drawable.items() if keys != before.get(name)
        }, before.keys() - drawable.keys()

    def _strip(self, path):
        data = yaml.safe_load(path.read_text())
        write_site(path.parent, data | {"targets": without(data.get("targets", {}), *self._drawn)}, path.name)
        self._stripped = path.read_text()
