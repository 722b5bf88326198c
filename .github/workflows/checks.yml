# CONTRIBUTING.md says which of these have really been run.
name: checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev]"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy

  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.dependencies }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
        dependencies: [newest]
        include:
          - os: ubuntu-latest
            python: "3.11"
            dependencies: lowest
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}

      - name: Install Mosquitto on Linux
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y mosquitto mosquitto-clients
      - name: Install Mosquitto on macOS
        if: runner.os == 'macOS'
        run: |
          brew install mosquitto
          echo "$(brew --prefix)/sbin" >> "$GITHUB_PATH"
      - name: Install Mosquitto on Windows
        if: runner.os == 'Windows'
        run: |
          choco install mosquitto --no-progress
          echo 'C:\Program Files\mosquitto' >> "$GITHUB_PATH"

      - name: Pin each dependency of the product to the lowest version that it declares
        if: matrix.dependencies == 'lowest'
        run: |
          python -m pip install uv
          uv pip compile pyproject.toml --extra all --resolution lowest-direct --no-deps -o lowest.txt
          echo "PIP_CONSTRAINT=$PWD/lowest.txt" >> "$GITHUB_ENV"

      - run: python -m pip install --editable ".[dev]"
      - run: python -m pytest -n auto
