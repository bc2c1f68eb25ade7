//! Generates the C header from `src/ffi` and `src/statuses.rs`.

use std::{env, fs, io};

macro_rules! statuses {
    ($($name:ident = $number:literal: $message:literal,)*) => {
        const STATUSES: &[(&str, i32, &str)] = &[("Ok", 0, "success"), $((stringify!($name), $number, $message),)*];
    };
}

include!("../src/statuses.rs");

/// The structs that are generic in Rust: cbindgen's name for each instance, and its name in C.
const INSTANCES: [(&str, &str); 6] = [
    ("DividendOf_f64", "am_dividend"),
    ("DividendOf_f32", "am_dividend_f32"),
    ("OptionOf_f64", "am_option"),
    ("OptionOf_f32", "am_option_f32"),
    ("GreeksOf_f64", "am_greeks"),
    ("GreeksOf_f32", "am_greeks_f32"),
];

/// Writes the header to the path in `AMPRICE_HEADER`, if that is set.
pub fn write() -> io::Result<()> {
    println!("cargo::rerun-if-env-changed=AMPRICE_HEADER");
    let Ok(path) = env::var("AMPRICE_HEADER") else { return Ok(()) };
    for watched in ["src/ffi", &path] {
        println!("cargo::rerun-if-changed={watched}");
    }
    let config = cbindgen::Config::from_file("build/cbindgen.toml").map_err(io::Error::other)?;
    let builder = cbindgen::Builder::new().with_config(config).with_after_include(constants());
    let mut bytes = Vec::new();
    builder.with_src("src/ffi/mod.rs").generate().map_err(io::Error::other)?.write(&mut bytes);
    let header = String::from_utf8(bytes).map_err(io::Error::other)?;
    fs::write(path, INSTANCES.into_iter().fold(header, rename))
}

/// Gives the struct itself the name of its alias, and drops the alias with its comment.
fn rename(header: String, (instance, alias): (&str, &str)) -> String {
    let typedef = format!("typedef struct {instance} {alias};");
    let paragraphs: Vec<&str> = header.split("\n\n").filter(|paragraph| !paragraph.ends_with(&typedef)).collect();
    paragraphs.join("\n\n").replace(instance, alias)
}

fn constants() -> String {
    let mut text = format!("\n/** The header's version. */\n#define AM_VERSION \"{}\"\n", env!("CARGO_PKG_VERSION"));
    text += "\n/* The values of am_status. Numbers never change. */";
    for (name, number, message) in STATUSES {
        let words = name.chars().flat_map(|letter| letter.is_uppercase().then_some('_').into_iter().chain([letter]));
        text += &format!("\n#define AM{} {number} /**< {message} */", words.collect::<String>().to_uppercase());
    }
    text
}
