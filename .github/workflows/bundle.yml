name: Bundle

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'macOS'
        name: OpenMP, for XGBoost and LightGBM
        run: brew install libomp
      - if: runner.os != 'Linux'
        run: python run.py bundle
      - if: runner.os == 'Linux'
        name: Build and check, as root so that system libraries are installed
        run: sudo "$(which python)" run.py bundle --check
      - uses: actions/upload-artifact@v4
        with:
          name: erpstudio-${{ runner.os }}
          path: dist/erpstudio-*
          if-no-files-found: error
