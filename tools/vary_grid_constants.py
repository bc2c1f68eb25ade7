#!/usr/bin/env python3
"""Measures the grids' tuned constants: those of src/solvers/grid whose comment ends in "Measured."

    tools/vary_grid_constants.py [NAME...]

It builds a copy of the crate in which each is multiplied by an environment variable, and runs tools/measure_grids.rs with
each in turn halved and doubled. A line gives the geometric mean of the times, the worst error over the promise, and the
number of flagged calls. A constant is well chosen if neither change is both quicker and as accurate.
"""
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARKED = re.compile(r"Measured\.\n((?:(?:pub )?const \w+: .*\n)+)")
FACTOR = """
#[macro_export]
#[doc(hidden)]
macro_rules! factor {
    ($name:literal) => {{
        static FACTOR: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *FACTOR.get_or_init(|| std::env::var($name).map_or(1.0, |text| text.parse().unwrap()))
    }};
}
"""


def copy_with_factors(copy: Path) -> dict[str, str]:
    """Returns each constant's name, with the kernel that measures it."""
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".git"), dirs_exist_ok=True)
    (copy / "examples").mkdir(exist_ok=True)
    shutil.copy(ROOT / "tools/measure_grids.rs", copy / "examples/measure.rs")
    library = copy / "src/lib.rs"
    library.write_text(library.read_text().replace("#![cfg_attr(not(test), no_std)]", "") + FACTOR)
    files = sorted((copy / "src/solvers/grid").rglob("*.rs"))
    kernels = {name: "two_factor" if "two_factor" in path.parts else "one_factor"
               for path in files for block in MARKED.findall(path.read_text()) for name in re.findall(r"const (\w+)", block)}
    for path in files:
        text = re.sub(rf"R::of\(({'|'.join(kernels)})\)", r'R::of(\1 * crate::factor!("VARY_\1"))', path.read_text())
        text = re.sub(rf"constants!\(R, ({'|'.join(kernels)})\)", r'\1.map(|it| R::of(it * crate::factor!("VARY_\1")))', text)
        path.write_text(text)
    return kernels


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        kernels = copy_with_factors(copy)
        subprocess.run(["cargo", "build", "--quiet", "--release", "--example", "measure", "--target-dir", "target"], cwd=copy, check=True)

        def measure(label: str, kernel: str, factors: dict[str, str]) -> None:
            print(f"{label:32}", end="", flush=True)
            subprocess.run([copy / "target/release/examples/measure", kernel], env=os.environ | factors, check=True)

        names = sys.argv[1:] or kernels
        for kernel in sorted({kernels[name] for name in names}):
            measure(f"{kernel}, as it is", kernel, {})
            for name in (name for name in names if kernels[name] == kernel):
                for factor in ("0.5", "2"):
                    measure(f"{name} x {factor}", kernel, {f"VARY_{name}": factor})


if __name__ == "__main__":
    main()
