//! Computes the numerical tables, so that none is typed in or worked out at run time.

#[path = "generators/approximations.rs"]
mod approximations;
#[path = "generators/collocation.rs"]
mod collocation;
#[path = "generators/emit.rs"]
mod emit;
#[path = "generators/gauss.rs"]
mod gauss;
#[cfg(feature = "header")]
#[path = "generators/header.rs"]
mod header;
#[path = "generators/scheduled.rs"]
mod scheduled;
#[path = "generators/series.rs"]
mod series;

/// Sets `cfg(vector_lanes)` on the targets that `math::simd` has a vector back end for.
fn declare_vector_lanes() {
    let setting = |name| std::env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    let has = |feature| setting("FEATURE").split(',').any(|found| found == feature);
    println!("cargo::rustc-check-cfg=cfg(vector_lanes)");
    if (setting("ARCH") == "x86_64" && has("sse2")) || (setting("ARCH") == "aarch64" && has("neon")) {
        println!("cargo::rustc-cfg=vector_lanes");
    }
}

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    declare_vector_lanes();
    #[cfg(feature = "header")]
    header::write()?;
    emit::write("approximations.rs", &approximations::source())?;
    emit::write("series.rs", &series::source())?;
    emit::write("collocation.rs", &collocation::source())?;
    emit::write("scheduled.rs", &scheduled::source())?;
    emit::write("gauss.rs", &gauss::source())
}
