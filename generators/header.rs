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
    let config = cbindgen::Config::from_file("generators/cbindgen.toml").map_err(io::Error::other)?;
    let builder = cbindgen::Builder::new().with_config(config).with_after_include(constants());
    let mut bytes = Vec::new();
    builder.with_src("src/ffi/mod.rs").generate().map_err(io::Error::other)?.write(&mut bytes);
    let header = String::from_utf8(bytes).map_err(io::Error::other)?;
    fs::write(path, with_calling_convention(&INSTANCES.into_iter().fold(header, rename)))
}

/// Gives the struct itself the name of its alias, and drops the alias with its comment.
fn rename(header: String, (instance, alias): (&str, &str)) -> String {
    let typedef = format!("typedef struct {instance} {alias};");
    let paragraphs: Vec<&str> = header.split("\n\n").filter(|paragraph| !paragraph.ends_with(&typedef)).collect();
    paragraphs.join("\n\n").replace(instance, alias)
}

/// Names the convention in each function and each type of callback. MSVC wants it after the return type, where
/// cbindgen cannot put it.
fn with_calling_convention(header: &str) -> String {
    const MACRO: &str = "AM_CALL_CONV ";
    let (mut text, mut is_in_arguments) = (String::new(), false);
    for line in header.lines() {
        let is_declaration = line.starts_with(char::is_lowercase) && line.contains('(') && line.contains("am_");
        let name = line.find("(*am_").map(|at| at + 1).or_else(|| line[..line.find('(')?].rfind("am_"));
        match name.filter(|_| is_declaration) {
            Some(at) => text += &format!("{}{MACRO}{}\n", &line[..at], &line[at..]),
            None if is_in_arguments => text += &format!("{:1$}{line}\n", "", MACRO.len()),
            None => text += &format!("{line}\n"),
        }
        is_in_arguments = (is_declaration || is_in_arguments) && !line.ends_with(';');
    }
    let guard = "#endif  /* AMPRICE_H */";
    text.replace(guard, &format!("#ifdef AM_HAS_PRAGMA_PACK\n#pragma pack(pop)\n#endif\n\n{guard}"))
}

/// Keeps the compiler's options from changing the interface.
const ABI: &str = "
/* The calling convention of every function and callback, whatever the compiler's default (/Gv, /Gz). */
#ifdef _WIN32
#define AM_CALL_CONV __cdecl
#else
#define AM_CALL_CONV
#endif

/* The structs keep their natural layout, whatever the compiler's packing (/Zp4, -fpack-struct=4). */
#if defined(_MSC_VER) || defined(__GNUC__)
#define AM_HAS_PRAGMA_PACK 1
#pragma pack(push, 8)
#endif
";

fn constants() -> String {
    let mut text = format!("\n/** The header's version. */\n#define AM_VERSION \"{}\"\n", env!("CARGO_PKG_VERSION"));
    text += ABI;
    text += "\n/* The values of am_status. Numbers never change. */";
    for (name, number, message) in STATUSES {
        let words = name.chars().flat_map(|letter| letter.is_uppercase().then_some('_').into_iter().chain([letter]));
        text += &format!("\n#define AM{} {number} /**< {message} */", words.collect::<String>().to_uppercase());
    }
    text
}
