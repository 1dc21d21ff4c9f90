name: Bundles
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
        # A Linux bundle runs only on systems as new as the one that built it.
        system: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the libraries that Qt needs, so that they go into the bundle
        if: runner.os == 'Linux'
        run: >
          sudo apt-get update && sudo apt-get install -y libegl1 libgl1 libdbus-1-3 libfontconfig1
          libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
          libxcb-render-util0 libxcb-shape0 libxcb-xinerama0
      - name: Build and smoke-test
        run: python -m resources.bundle
      - name: Pack, keeping links and permissions
        working-directory: dist
        run: tar -caf ../Volsheet-${{ runner.os }}.${{ runner.os == 'Windows' && 'zip' || 'tar.gz' }} ${{ runner.os == 'macOS' && 'Volsheet.app' || 'Volsheet' }}
      - uses: actions/upload-artifact@v4
        with:
          name: Volsheet-${{ runner.os }}
          path: Volsheet-*
