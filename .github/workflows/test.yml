name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Debian and root, so that scripts/setup.js can install the browsers. Tests of locks and of full disks make
    # namespaces and mounts, which takes the privilege.
    container:
      image: node:20-bookworm
      options: --init --privileged --shm-size=2g
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # A test installs the package from a clone of this one.
          fetch-depth: 0
      # Other versions of Node come from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
