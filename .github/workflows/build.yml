# Builds and tests on the three systems. This workflow has not been run; .ci/run holds the checks that have.
name: build

on: [push, pull_request]

permissions:
  contents: read

jobs:
  make:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: make demo test
      - run: sudo make install

  cmake:
    strategy:
      fail-fast: false
      matrix:
        system: [linux, macos, msvc-64, msvc-32, mingw]
        configuration: [Debug, Release]
        include:
          - { system: linux, os: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { system: macos, os: macos-latest, target: aarch64-apple-darwin }
          - { system: msvc-64, os: windows-latest, target: x86_64-pc-windows-msvc, arguments: -A x64 }
          - { system: msvc-32, os: windows-latest, target: i686-pc-windows-msvc, arguments: -A Win32 }
          - system: mingw
            os: windows-latest
            target: x86_64-pc-windows-gnu
            arguments: -G Ninja -DCMAKE_C_COMPILER=gcc -DCMAKE_CXX_COMPILER=g++
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup target add ${{ matrix.target }}
      - run: cmake -B build -DCMAKE_BUILD_TYPE=${{ matrix.configuration }} ${{ matrix.arguments }}
      - run: cmake --build build --config ${{ matrix.configuration }} --parallel 4
      - run: ctest --test-dir build -C ${{ matrix.configuration }} --output-on-failure --no-tests=error
      - run: cmake --install build --config ${{ matrix.configuration }} --prefix installed

  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # On Linux this builds in a manylinux container, so that the wheel serves older systems too.
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --sdist --out dist
          manylinux: auto
      - run: python -m pip install dist/*.whl --requirement python/requirements.txt
      - run: python -m pytest
      - run: ruff format --check && ruff check && python -m mypy
        if: runner.os == 'Linux'
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist
