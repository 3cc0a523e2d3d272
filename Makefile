# Each target installs what it needs into .venv, once.
BIN := .venv/bin
# A sourced ROS 2 brings pytest plugins that break a current pytest.
PYTEST := PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(BIN)/pytest -p xdist -p timeout
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo test test-slow test-versions benchmark

demo:
	@scripts/install.sh models tables
	$(BIN)/gne launch

test:
	@scripts/install.sh test lint
	@scripts/network_tools.sh
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/python -m compileall -q gne_nodes
	$(PYTEST) -n 4 --dist worksteal

test-slow:
	@scripts/install.sh test
	@scripts/network_tools.sh
	$(PYTEST) -m slow -n 3 --timeout 1200

test-versions:
	scripts/versions.sh

benchmark:
	@scripts/install.sh benchmark
	$(BIN)/python -m benchmarks $(ONLY)
