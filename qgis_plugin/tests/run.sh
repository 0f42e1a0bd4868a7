#!/usr/bin/env bash
# Runs the tests inside the real QGIS desktop, on a virtual screen, in a new profile. Arguments go to pytest.
set -euo pipefail
here="$(cd "$(dirname "$0")" && pwd)"

if ! { command -v qgis && command -v xvfb-run && command -v xauth && /usr/bin/python3 -c 'import qgis, pytest, ensurepip'; } >/dev/null 2>&1; then
  as_root=$([ "$(id -u)" = 0 ] || echo sudo)
  $as_root apt-get update -qq
  $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq qgis python3-qgis python3-gdal python3-pytest python3-venv xvfb xauth fonts-dejavu-core >/dev/null
fi

scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch/profiles/default/QGIS" "$scratch/own"
# Keep QGIS from asking its news feed and its version server.
printf '[qgis]\ncheckVersion=false\n[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n' > "$scratch/profiles/default/QGIS/QGIS3.ini"
export TESTS="$here" SCRATCH="$scratch" PYTEST_ADDOPTS="$*" TMPDIR="$scratch/own" XDG_RUNTIME_DIR="$scratch" PYTHONDONTWRITEBYTECODE=1
PATH=/usr/bin:/bin timeout 2400 xvfb-run -a -s "-screen 0 1500x940x24" \
  qgis --profiles-path "$scratch" --nologo --noversioncheck --code "$here/inside_qgis.py" >"$scratch/qgis.log" 2>&1 || true
cat "$scratch/report.txt" || true
[ -f "$scratch/status" ] || { tail -n 40 "$scratch/qgis.log"; echo "QGIS ended before the tests did."; exit 1; }
exit "$(cat "$scratch/status")"
