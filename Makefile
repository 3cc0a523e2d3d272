# Each target installs what it needs into .venv, once.
BIN := .venv/bin
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo test test-slow test-versions benchmark

demo:
	@scripts/install.sh
	$(BIN)/gne launch

test:
	@scripts/install.sh test lint
	@scripts/network_tools.sh
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 3 --dist worksteal

test-slow:
	@scripts/install.sh test
	@scripts/network_tools.sh
	$(BIN)/pytest -m slow -n 2 --timeout 1200

test-versions:
	scripts/versions.sh

benchmark:
	@scripts/install.sh benchmark
	$(BIN)/python -m benchmarks $(ONLY)
