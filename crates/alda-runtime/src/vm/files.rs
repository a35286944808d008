//! Which files scripts may use, and the check that a path stays inside them.

use std::io;
use std::path::{Component, Path, PathBuf};

/// The files that scripts may use.
#[derive(Clone)]
pub enum Files {
    /// Those inside these folders.
    Folders(Vec<Folder>),
    /// All that the process may.
    All,
}

/// A folder that scripts may read.
#[derive(Clone)]
pub struct Folder {
    /// Absolute, so that a later change of the working directory grants nothing else.
    path: PathBuf,
    is_writable: bool,
}

impl Default for Files {
    fn default() -> Self {
        Self::Folders(Vec::new())
    }
}

impl Files {
    /// Adds a folder and all that is inside it.
    pub fn grant(&mut self, folder: &Path, is_writable: bool) {
        if let (Self::Folders(folders), Ok(path)) = (self, std::path::absolute(folder)) {
            folders.push(Folder { path, is_writable });
        }
    }

    /// The path to use for the one that a script names, if it is granted.
    pub(super) fn admit(&self, path: &Path, is_written: bool) -> Option<PathBuf> {
        let Self::Folders(folders) = self else { return Some(path.to_owned()) };
        let folders = folders.iter().filter(|folder| folder.is_writable || !is_written);
        confine(path, folders.map(|folder| folder.path.as_path()))
    }
}

/// The path with no links before its last part, if that and what it leads to are both inside the `folders`.
pub(super) fn confine<'a>(path: &Path, folders: impl Iterator<Item = &'a Path>) -> Option<PathBuf> {
    let roots: Vec<PathBuf> =
        folders.filter_map(|folder| resolve(&std::path::absolute(folder).ok()?)).collect();
    if roots.is_empty() {
        return None;
    }
    let path = without_dots(&std::path::absolute(path).ok()?);
    let target = resolve(&path)?;
    // Removing or renaming a link acts on the link, so its own place matters too.
    let place = match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if !roots.contains(&target) => resolve(parent)?.join(name),
        _ => target.clone(),
    };
    let is_inside = |path: &Path| roots.iter().any(|root| path.starts_with(root));
    (is_inside(&target) && is_inside(&place)).then_some(place)
}

/// Resolves `..` in the text alone, so that a detour tells nothing of what exists outside.
fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = plain.pop(),
            Component::CurDir => {}
            part => plain.push(part),
        }
    }
    plain
}

/// Follows the links in the part of a path that exists. A link that leads nowhere fails, as writing to it would
/// create its target.
fn resolve(path: &Path) -> Option<PathBuf> {
    for existing in path.ancestors() {
        match existing.symlink_metadata() {
            Ok(_) => {
                let mut resolved = existing.canonicalize().ok()?;
                resolved.extend(path.strip_prefix(existing).ok()?);
                return Some(resolved);
            }
            Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {}
            Err(_) => return None,
        }
    }
    None
}
