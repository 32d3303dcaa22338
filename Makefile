TOOLS := $(CURDIR)/.tools
export PATH := $(TOOLS):$(PATH)

# Property tests repeat exactly. RAPID_SEED=0 draws new cases.
export RAPID_SEED ?= 1

# The tests make namespaces and engines of their own, which takes root.
AS_ROOT := $(if $(filter 0,$(shell id -u)),,-exec 'sudo -E env "PATH=$(PATH)"')

.PHONY: build demo reproduction dist check test race lint cross

build:
	CGO_ENABLED=0 go build -o bin/queuelab ./cmd/queuelab

demo: build
	-scripts/setup demo
	bin/queuelab compare parking-lot --queue droptail,spred

# Rewrites the tables of docs/reproduction.md. VIDEO is the papers' clip, and LIVE the folders of live reproductions.
PAPERS := runs/papers-$(shell date +%Y%m%d-%H%M%S)
reproduction: build
	bin/queuelab reproduce --runtime simulate $(if $(VIDEO),--video $(VIDEO)) --influx off --out $(PAPERS)
	go run ./studies/internal/reproduce/cmd/tables $(PAPERS) $(LIVE)

dist:
	scripts/setup dist
	scripts/dist

# The tests that need no root, Docker, network or other program.
check:
	go test -short $$(go list ./... | grep -v '/e2e$$')

# Two packages at a time: the end-to-end tests mostly wait, and more would disturb their labs.
test:
	scripts/setup test
	go test $(AS_ROOT) -p 2 -timeout 30m ./...
	cd examples/aqm && go test ./...

# Code that is only checked need not be optimised, so it compiles sooner.
UNOPTIMISED := -gcflags='all=-N -l -dwarf=false'

# The packages whose goroutines share state.
CONCURRENT := ./cli/internal/keeper ./cli/internal/relay ./internal/node/control ./nodeimage/internal/agent ./router ./sinks ./sources \
	./studies/internal/study ./orchestrator/internal/proc ./orchestrator/internal/swarm/channel
race:
	go test $(AS_ROOT) -race $(UNOPTIMISED) $(RACE_FLAGS) $(CONCURRENT)

# We cannot run these builds, so they are only compiled.
cross:
	for target in darwin/arm64 windows/amd64; do CGO_ENABLED=0 GOOS=$${target%/*} GOARCH=$${target#*/} go build $(UNOPTIMISED) -o /dev/null ./cmd/queuelab || exit; done

lint:
	scripts/setup lint
	go build ./...
	go vet -tags manpages ./...
	golangci-lint run --build-tags manpages ./...
	cd examples/aqm && go vet ./... && golangci-lint run --config $(CURDIR)/.golangci.yml ./...
