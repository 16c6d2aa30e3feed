#!/usr/bin/env bash
# Installs what the integration tests need. The first run compiles the Kafka client, which takes about three minutes;
# later runs return at once until the lock file changes.
set -euo pipefail
cd "$(dirname "$0")"

installed=node_modules/.installed-lock.json
if ! cmp -s package-lock.json "$installed"; then
  # npm leaves out RocksDB's binary unless npm itself runs on Node 22.
  (cd .. && npm exec --yes --package=node@22 -- npm ci --prefix integration --ignore-scripts)
  npm rebuild --no-bin-links node node24
  # Both packages claim this name, and native code must be compiled for the one that loads it.
  ln -sf ../node/bin/node node_modules/.bin/node
  cp package-lock.json "$installed"
fi

if ! node_modules/node/bin/node -e "require('@confluentinc/kafka-javascript')" 2>/dev/null; then
  echo 'Compiling the Kafka client...'
  headers=$(echo "$PWD"/node_modules/node/node_modules/node-*/include)
  log=node_modules/.kafka-build.log
  CKJS_LINKING=dynamic npm_config_build_from_source=true npm_config_nodedir=$(dirname "$headers") \
    npm rebuild @confluentinc/kafka-javascript >"$log" 2>&1 || { tail -n 50 "$log" >&2 && exit 1; }
fi

bash browser/installChromium.sh
