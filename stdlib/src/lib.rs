//! The modules of Alda's standard library that are written in Alda.

macro_rules! modules {
    ($($name:literal: $file:literal,)+) => {
        /// The names of the modules.
        pub const NAMES: &[&str] = &[$($name),+];

        /// The source text of the module with this name.
        pub fn source(name: &str) -> Option<&'static str> {
            match name {
                $($name => Some(include_str!(concat!("../", $file, ".alda"))),)+
                _ => None,
            }
        }
    };
}

modules! {
    "__future__": "__future__",
    "abc": "abc",
    "collections": "collections/__init__",
    "collections._mappings": "collections/_mappings",
    "collections._sequences": "collections/_sequences",
    "collections.abc": "collections/abc",
    "contextlib": "contextlib",
    "copy": "copy",
    "dataclasses": "dataclasses",
    "enum": "enum",
    "equations": "equations/__init__",
    "equations._conjunctions": "equations/_conjunctions",
    "equations._search": "equations/_search",
    "equations._simplifier": "equations/_simplifier",
    "fractions": "fractions",
    "functools": "functools",
    "graph": "graph",
    "heapq": "heapq",
    "json": "json",
    "os": "os/__init__",
    "os.path": "os/path",
    "random": "random",
    "rbac": "rbac",
    "re": "re",
    "string": "string",
    "time": "time",
    "types": "types",
    "typing": "typing",
}
