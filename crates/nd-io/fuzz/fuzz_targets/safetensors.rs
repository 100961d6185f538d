#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| nd_io_fuzz::safetensors(bytes));
