"""Run a script as if some modules were not installed.

``python run_without.py SCRIPT MODULE...``
"""

import runpy
import sys


class Without:
    """A finder of modules that cannot see some of them.

    Finding nothing, in place of raising an error, also gives the right answer to a
    library that probes for an optional package with ``find_spec``.
    """

    def __init__(self, finder, missing):
        self.finder, self.missing = finder, missing

    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] in self.missing:
            return None
        return self.finder.find_spec(name, path, target)

    def __getattr__(self, name):
        return getattr(self.finder, name)


if __name__ == "__main__":
    script, missing = sys.argv[1], set(sys.argv[2:])
    sys.meta_path[:] = [Without(finder, missing) for finder in sys.meta_path]
    for name in list(sys.modules):  # A .pth file may have imported some at startup.
        if name.partition(".")[0] in missing:
            del sys.modules[name]
    sys.argv[:] = [script]
    runpy.run_path(script, run_name="__main__")
