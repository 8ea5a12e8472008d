#!/bin/sh
# Installs the compilers and Python's headers, unless the given Python can already build extensions.
set -eu

probe='import ensurepip, os, sysconfig; assert os.path.exists(sysconfig.get_path("include") + "/Python.h")'
if ! { "$1" -c "$probe" && command -v cc && command -v c++; } >/dev/null 2>&1; then
    sh "$(dirname "$0")/debian-packages.sh" build-essential python3-dev python3-venv
fi
