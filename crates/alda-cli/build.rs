//! Lists the pages of the manual, so that the binary carries them for `:help`.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    link_at_fixed_address();
    // `docs` is a link, which packaging follows. A checkout that has no links reaches the folder itself.
    let folder = fs::canonicalize(if Path::new("docs").is_dir() { "docs" } else { "../../docs" })?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    files.retain(|file| file.extension().is_some_and(|it| it == "md"));
    files.sort();
    let pages = files
        .iter()
        .map(|file| format!("({:?}, include_str!({file:?})),", file.file_stem().unwrap_or_default()));
    let list = format!("&[{}]", pages.collect::<String>());
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("pages.rs"), list)
}

/// On Linux, relocating the command's Unicode tables would be a quarter of its start-up.
fn link_at_fixed_address() {
    if std::env::var("TARGET").is_ok_and(|target| target.ends_with("-linux-gnu")) {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
