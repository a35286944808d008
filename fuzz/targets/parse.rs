//! Any text compiles, or is refused with an error that can be drawn.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Err(error) = alda::Program::compile("fuzz.alda", text) {
        assert_eq!(error.kind(), alda::ErrorKind::Compile);
        alda_fuzz::draw(&error);
    }
});
