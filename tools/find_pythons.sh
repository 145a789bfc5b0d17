#!/usr/bin/env bash
# Print the version and path of each supported Python on the PATH or under pyenv,
# oldest first. Previews, and those that cannot make an environment, are left out.
probe='
import ensurepip, sys
if sys.version_info >= (3, 11) and sys.version_info.releaselevel == "final":
    print(sys.version.split()[0], sys.executable)'
{
  compgen -c python3 | grep -E '^python3(\.[0-9]+)?$'
  compgen -G "${PYENV_ROOT:-$HOME/.pyenv}/versions/3.*/bin/python3"
} | sort -u | while read -r python; do
  "$python" -c "$probe" 2>/dev/null </dev/null || true
done | sort -u -t . -k 1,1n -k 2,2n -k 3,3n
