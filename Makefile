# Each target sets up what it needs in .venv. The machine needs Python 3.10+ and a C++ compiler.
PYTHON ?= python3
VENV ?= .venv
# Test processes. Live tests mostly wait, so three suit even two cores.
JOBS ?= 3
BIN := $(VENV)/bin

# The wheels bring their own ROS, so keep any other out. Everything here stays on loopback.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION
unexport PYTHONDONTWRITEBYTECODE ROS_STATIC_PEERS _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
# The matrices are tiny, and idle BLAS threads would take CPU from the other tests.
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint install clean test-thorough test-network test-faults test-low-bits test-control test-endurance test-installs bench

demo: $(VENV)/.view
	$(BIN)/mwnppac demo $(ARGS)
	$(if $(ARGS),,@echo "To watch and drive the swarm in a browser: make demo ARGS=--view")

test: lint
	$(BIN)/pytest -n $(JOBS) --dist worksteal $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-thorough: $(VENV)/.tools
	$(BIN)/pytest -n $(JOBS) --dist worksteal -m thorough $(ARGS)

# Real processes in network namespaces. It needs root, faketime, iproute2, nftables and tcpdump.
test-network: $(VENV)/.tools
	$(BIN)/pytest test/network $(ARGS)

test-faults: $(VENV)/.tools
	$(BIN)/python test/fault_campaign.py $(ARGS)

test-low-bits: $(VENV)/.tools
	$(BIN)/python test/low_bits_campaign.py $(ARGS)

test-control: $(VENV)/.tools
	$(BIN)/python test/control_campaign.py $(ARGS)

test-endurance: $(VENV)/.tools
	$(BIN)/python test/endurance.py shutdowns 200
	$(BIN)/python test/endurance.py memory 30

# ROUTE[:DISTRO[:PYTHON]], as in `make test-installs ROUTES=git:jazzy:python3.12`.
ROUTES ?= wheel sdist git colcon git:jazzy
test-installs:
	scripts/check-installs $(ROUTES)

bench: $(VENV)/.package
	$(BIN)/python -m pip install --quiet $$($(BIN)/python scripts/extras.py bench)
	$(BIN)/python benchmarks/simulation.py
	$(BIN)/python benchmarks/compare.py $(ARGS)
	$(BIN)/python benchmarks/scale.py

install: $(VENV)/.package

clean:
	rm -rf $(VENV) build dist *.egg-info mwnppac_ros/msg mwnppac_ros/action mwnppac_ros/*.so

# Python sources are used in place. Messages, launch files and config/ are built or copied.
$(VENV)/.package: setup.py pyproject.toml CMakeLists.txt package.xml \
		$(wildcard msg/* action/* config/* launch/*.py) scripts/mwnppac
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@echo "Installing ROS 2 and generating the messages: a minute or two."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.view: $(VENV)/.package
	$(BIN)/python -m pip install --quiet $$($(BIN)/python scripts/extras.py view)
	touch $@

$(VENV)/.tools: $(VENV)/.package
	$(BIN)/python -m pip install --quiet $$($(BIN)/python scripts/extras.py test lint)
	touch $@
