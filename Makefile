.PHONY: build lint test test-interop demo bench soak fuzz clean

BENCHES ?= calls scale overload certificates lists stalls challenge call-log spam redis
FUZZ_SECONDS ?= 600

build: node_modules/.package-lock.json
	@npm run --silent build

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

lint: node_modules/.package-lock.json
	npm run --silent lint
	npm run --silent typecheck

demo: build
	@node dist/cli.js demo

test: build
	npx vitest run --project unit

# The targets below need the Debian packages that .ci/run lists; docs/development.md has the rest.
test-interop: build
	npx vitest run --project interop --no-file-parallelism

bench: build
	@failed=0; for name in $(BENCHES); do echo "== $$name"; node bench/$$name.js || failed=1; done; exit $$failed

soak: build
	@node bench/soak.js

fuzz: build
	cd fuzz && npm ci --no-audit --no-fund
	@node fuzz/run.js $(FUZZ_SECONDS) $(TARGETS)

clean:
	rm -rf dist node_modules fuzz/node_modules fuzz/work
