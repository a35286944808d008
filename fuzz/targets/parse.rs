//! In either spelling, any text compiles, or is refused with an error that can be drawn.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    for name in ["fuzz.alda", "fuzz.da"] {
        if let Err(error) = alda::Program::compile(name, text) {
            assert_eq!(error.kind(), alda::ErrorKind::Compile);
            alda_fuzz::draw(&error);
        }
    }
});
