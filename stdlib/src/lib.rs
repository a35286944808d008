//! The modules of Alda's standard library that are written in Alda.

/// The source text of the module with this name.
pub fn source(_name: &str) -> Option<&'static str> {
    None
}
