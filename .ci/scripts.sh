#!/bin/sh
# Checks the JSDoc types of every browser script with a pinned TypeScript.
set -eu
cd "$(dirname "$0")/.."
version=5.9.3
tools=.ci/tools/typescript-$version
if [ ! -x "$tools/node_modules/.bin/tsc" ]; then
	mkdir -p "$tools"
	npm install --prefix "$tools" --ignore-scripts --no-audit --no-fund --no-save "typescript@$version"
fi
# One folder at a time, because the scripts of different pages do not share their globals.
find . \( -name node_modules -o -name '.?*' \) -prune -o -name '*.js' -exec dirname {} \; | sort -u | while read -r folder; do
	echo "tsc $folder"
	"$tools/node_modules/.bin/tsc" --allowJs --checkJs --strict --noEmit --skipLibCheck \
		--target es2022 --module es2022 --moduleResolution bundler "$folder"/*.js
done
