//! Writes numbers as Rust source.

use std::{env, fs, io, path::Path};

/// Saves generated source where the crate includes it from.
pub fn write(file: &str, source: &str) -> io::Result<()> {
    let folder = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&folder).join(file), source)
}

/// An expression of type `Table<N>`: the values in both precisions.
pub fn table(values: &[f64]) -> String {
    let (double, single) = (padded(values.to_vec()), padded(values.iter().map(|&value| value as f32).collect()));
    format!(
        "{{ #[allow(clippy::approx_constant)] static D: Aligned<[f64; {}]> = Aligned({double:?}); \
         #[allow(clippy::approx_constant)] static S: Aligned<[f32; {}]> = Aligned({single:?}); \
         Table::new(D.0.first_chunk::<{count}>().unwrap(), S.0.first_chunk::<{count}>().unwrap()) }}",
        double.len(),
        single.len(),
        count = values.len(),
    )
}

/// LLVM puts all constants of 32 bytes in one section, so a program that read one such table would link them all.
fn padded<T: Default>(mut values: Vec<T>) -> Vec<T> {
    if size_of_val(values.as_slice()) == 32 {
        values.push(T::default());
    }
    values
}
