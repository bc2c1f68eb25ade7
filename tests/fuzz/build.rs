//! The driver is C, so that it calls the library through the real header.

fn main() {
    for watched in ["src/drive.c", "../../ffi-tests", "../../include"] {
        println!("cargo::rerun-if-changed={watched}");
    }
    cc::Build::new()
        .file("src/drive.c")
        .includes(["../../include", "../../ffi-tests"])
        .warnings_into_errors(true)
        .compile("drive");
}
