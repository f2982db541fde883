//! Any bytes are parsed or refused with a message, as a program and as a library.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| attacca::fuzzing::parse(bytes));
