name: tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.system }}, Python ${{ matrix.python }}, ${{ matrix.cc || 'default compiler' }}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
        cc: [""]
        include:
          # As on a Mac without Apple's developer tools. Windows takes zig by default.
          - {system: macos-latest, python: "3.13", cc: python -m ziglang cc}
    env:
      CC: ${{ matrix.cc }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: python -m pip install --editable ".[dev]"
      - run: tbcompile compare hill_us
      - run: tbcompile run starter --engine agents --seed 1
      - run: python -m pytest -n auto --dist loadfile
        env:
          PYTHONUTF8: "1"  # for the files that tests write; the two commands above run without it

  lint:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make --keep-going lint cross-link
