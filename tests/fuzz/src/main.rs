//! Hands libFuzzer's bytes to `drive.c`.
#![no_main]

extern crate amprice;

unsafe extern "C" {
    fn drive(bytes: *const u8, size: usize);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| unsafe { drive(bytes.as_ptr(), bytes.len()) });
