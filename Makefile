.PHONY: build lint test test-system test-interop test-pbx test-live demo bench soak fuzz clean

BENCHES ?= calls screen office scale overload certificates lists stalls challenge restart call-log spam redis
FUZZ_SECONDS ?= 600
# The Node that demo, test-live, bench and soak run stirgate on: a path, or a version to fetch from conda-forge.
NODE ?= node
FETCHED_NODE := $(if $(filter 2% 3%,$(NODE)),$(CURDIR)/.node/$(NODE)/bin/node)
export STIRGATE_NODE := $(or $(FETCHED_NODE),$(NODE))

build: node_modules/.package-lock.json
	@npm run --silent build

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

$(CURDIR)/.node/%/bin/node:
	@command -v micromamba >/dev/null || { echo 'NODE=$* needs micromamba. Install that, or give NODE=/path/to/node.'; exit 1; }
	micromamba create --quiet --yes --prefix $(CURDIR)/.node/$* --override-channels --channel conda-forge nodejs=$*

lint: node_modules/.package-lock.json
	npm run --silent lint
	npm run --silent typecheck

demo: build $(FETCHED_NODE)
	@$(STIRGATE_NODE) dist/cli.js demo

test: build
	npx vitest run --project unit

test-system: build
	npx vitest run --project system

# The targets below need the Debian packages that .ci/run lists; docs/development.md has the rest.
test-interop: build
	npx vitest run --project interop --no-file-parallelism

# The dial plans of deploy/asterisk on a real Asterisk: the installed one, or else Debian's, set up in ~/.cache.
test-pbx: build
	@root=$$(scripts/find-asterisk.sh) && ASTERISK_ROOT=$$root npx vitest run --project pbx --no-file-parallelism

# The tests that place calls through real sockets.
test-live: build $(FETCHED_NODE)
	$(STIRGATE_NODE) node_modules/vitest/vitest.mjs run --project unit --project system live serve engine demo sockets healing test/release
	$(STIRGATE_NODE) node_modules/vitest/vitest.mjs run --project interop --no-file-parallelism verdicts races softphones

bench: build $(FETCHED_NODE)
	@failed=0; for name in $(BENCHES); do echo "== $$name"; node bench/$$name.js || failed=1; done; exit $$failed

soak: build $(FETCHED_NODE)
	@node bench/soak.js

fuzz: build
	cd fuzz && npm ci --no-audit --no-fund
	@node fuzz/run.js $(FUZZ_SECONDS) $(TARGETS)

clean:
	rm -rf dist .node node_modules fuzz/node_modules fuzz/work
