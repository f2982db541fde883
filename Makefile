PATCH ?= patches/bells.dsp
ARGS ?=

# Where rustup puts cargo, in case this shell has not been told yet.
export PATH := $(PATH):$(HOME)/.cargo/bin

.PHONY: play build test lint soak bench fuzz

play: build
	cargo run --locked --release --quiet -- play $(PATCH) $(ARGS)

build:
	@scripts/setup build
	cargo build --locked --release

test:
	@scripts/setup test
	cargo test --locked --workspace

lint:
	@scripts/setup lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	shellcheck .ci/run scripts/setup fuzz/run

soak:
	@scripts/setup test
	SOAK_SAVES=1000 cargo test --locked --release --test soak -- --nocapture

bench:
	@scripts/setup test
	cargo bench --locked

FUZZ_SECONDS ?= 900

fuzz:
	@scripts/setup build
	fuzz/run parser $(FUZZ_SECONDS)
	fuzz/run compiler $(FUZZ_SECONDS)
