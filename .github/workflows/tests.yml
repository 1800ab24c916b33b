# Builds the wheel on each system, and runs the tests against it.
name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-latest]
        python: ["3.11", "3.x"]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Build the wheel, and install it in the place of the source
        run: |
          python -m pip wheel --no-deps --wheel-dir dist .
          wheels=(dist/*.whl)
          python -m zipfile --list "${wheels[0]}" | grep '[.]code '
          python -m pip install "${wheels[0]}[test]"
          rm -r nbhom
      - run: nbhom solve hansen | grep "agric *0.062145"
      - run: python -m pytest -rs -n 2 --dist loadfile
      - uses: actions/upload-artifact@v4
        if: matrix.python == '3.11'
        with:
          name: wheel-${{ matrix.system }}
          path: dist/*.whl
