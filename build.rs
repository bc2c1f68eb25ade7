//! Computes the numerical tables, so that none is typed in or worked out at run time.

#[path = "build/approximations.rs"]
mod approximations;
#[path = "build/collocation.rs"]
mod collocation;
#[path = "build/emit.rs"]
mod emit;
#[path = "build/gauss.rs"]
mod gauss;
#[cfg(feature = "header")]
#[path = "build/header.rs"]
mod header;
#[path = "build/lobatto.rs"]
mod lobatto;
#[path = "build/series.rs"]
mod series;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=build");
    #[cfg(feature = "header")]
    header::write()?;
    emit::write("approximations.rs", &approximations::source())?;
    emit::write("series.rs", &series::source())?;
    emit::write("collocation.rs", &collocation::source())?;
    emit::write("lobatto.rs", &lobatto::source())?;
    emit::write("gauss.rs", &gauss::source())
}
