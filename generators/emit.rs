//! Writes numbers as Rust source.

use std::{env, fs, io, path::Path};

/// Saves generated source where the crate includes it from.
pub fn write(file: &str, source: &str) -> io::Result<()> {
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join(file), source)
}

/// An expression of type `Table<N>`: the values in both precisions.
pub fn table(values: &[f64]) -> String {
    let count = values.len();
    let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
    format!(
        "{{ #[allow(clippy::approx_constant)] static D: Aligned<[f64; {count}]> = Aligned({values:?}); \
         #[allow(clippy::approx_constant)] static S: Aligned<[f32; {count}]> = Aligned({single:?}); \
         Table::new(&D, &S) }}"
    )
}
