#!/usr/bin/env bash
# Gradescope runs this once, as root, to build the image. Set AUTOGRADER to try it in another folder.
set -euo pipefail
umask 022
root="${AUTOGRADER:-/autograder}"
runtime="$root/runtime"  # students' code can read this folder, and no other that is ours
python="$runtime/python/bin/python"
mkdir -p "$runtime"

if [ ! -e "$runtime/python/installed" ]; then
    # The image's Python is too old for the grader. It only runs rattler, which installs one from conda-forge.
    if ! python3 -m pip --version > /dev/null 2>&1; then
        apt-get update
        DEBIAN_FRONTEND=noninteractive apt-get install -y python3-pip
    fi
    work="$(mktemp -d)"
    trap 'rm -rf "$work"' EXIT
    python3 -m pip install --quiet --no-cache-dir --only-binary :all: --target "$work/rattler" py-rattler==0.28.0
    PYTHONPATH="$work/rattler" python3 - "$runtime/python" "$work/cache" << 'END'
import asyncio
import os
import sys
from pathlib import Path

from rattler import Gateway, VirtualPackage, install, solve


async def main(prefix, cache):
    wanted = ["python @PYTHON@.*", "pip"]
    packages = await solve(["conda-forge"], wanted, gateway=Gateway(cache), virtual_packages=VirtualPackage.detect())
    await install(packages, prefix, cache_dir=cache, show_progress=False)
    os._exit(0)  # rattler's threads can abort an ordinary exit


asyncio.run(main(*map(Path, sys.argv[1:])))
END
    "$python" -m pip install --quiet --no-cache-dir -r "$root/source/requirements.txt" -c "$root/source/constraints.txt"
    touch "$runtime/python/installed"
fi

rm -rf "$runtime/toolkit"
cp -R "$root/source/toolkit" "$runtime/toolkit"
"$python" -m compileall -q "$runtime/toolkit" "$root/source/grader"
chmod -R a+rX "$runtime/toolkit"
chmod a+x "$root"
chmod 700 "$root/source"

# A bundle that cannot work fails now, and not on a student's submission. This also fills matplotlib's cache of fonts.
export PYTHONPATH="$runtime/toolkit:$root/source/grader" MPLCONFIGDIR="$runtime/matplotlib"
"$python" -P -c 'import pickle, sys, matplotlib.pyplot; print("Ready to grade", pickle.load(sys.stdin.buffer).unit)' \
    < "$root/source/job.pickle"
