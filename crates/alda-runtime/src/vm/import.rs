//! Finds and loads modules and packages.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use alda_compiler::NO_GLOBALS;
use alda_compiler::bytecode::Op;

use super::{Source, Vm};
use crate::error::{Catch, Error, ExceptionKind, Result, did_you_mean, error, hints, raise};
use crate::heap::Gc;
use crate::object::Module;
use crate::value::{Str, Value};

const EXTENSION: &str = "alda";
const PROTOTYPE_EXTENSION: &str = "da";

/// Where a module's content is.
enum Location {
    File(PathBuf),
    /// A folder, which may have an `__init__` file.
    Package(PathBuf),
    Native(fn(&Vm, &Module) -> Result<()>),
    Library(&'static str),
}

impl Vm {
    /// Imports a dotted name, and gives its last module.
    pub fn import(&self, name: &str) -> Result<Value> {
        let mut parent = None;
        for end in name.match_indices('.').map(|(at, _)| at) {
            parent = Some(self.import_one(&name[..end], parent)?);
        }
        self.import_one(name, parent)
    }

    /// Whether there is a top-level module of this name.
    pub fn can_import(&self, name: &str) -> bool {
        self.locate(name, None).is_ok_and(|location| location.is_some())
    }

    pub(super) fn import_relative(&self, name: &str, level: u16, importer: &Module) -> Result<Value> {
        if level == 0 {
            return self.import(name);
        }
        let is_package = importer.get(self, "__path__")?.is_some();
        let parts: Vec<&str> = importer.name().split('.').collect();
        match (parts.len() + usize::from(is_package)).checked_sub(level.into()) {
            Some(kept @ 1..) => self.import([&parts[..kept].join("."), name].join(".").trim_end_matches('.')),
            _ if parts.len() == 1 && !is_package => {
                raise!(ImportError, "attempted relative import with no known parent package")
            }
            _ => raise!(ImportError, "attempted relative import beyond top-level package"),
        }
    }

    pub(super) fn import_from(&self, module: &Value, name: &Str) -> Result<Value> {
        if let Some(value) = self.find_attr(module, name)? {
            return Ok(value);
        }
        let parent = self.str(&self.get_attr(module, &"__name__".into())?)?;
        let child = format!("{parent}.{name}");
        if self.modules.get_str(&child).is_some() || self.locate(&child, Some(module))?.is_some() {
            return self.import(&child);
        }
        let hint = did_you_mean(name, self.attribute_names(module).iter().map(Str::as_str));
        Err(error!(ImportError, "cannot import name '{name}' from '{parent}'").with_hint(hint))
    }

    pub(super) fn import_all(&self, module: &Value, importer: &Module) -> Result<()> {
        let Some(listed) = self.find_attr(module, &"__all__".into())? else {
            for name in self.attribute_names(module).iter().filter(|name| !name.starts_with('_')) {
                // A derived name that is not maintained has no value.
                if let Some(value) = self.find_attr(module, name)? {
                    importer.variable(name).set(self, value)?;
                }
            }
            return Ok(());
        };
        self.for_each(&listed, |name| {
            let name = self.str(&name)?;
            importer.variable(&name).set(self, self.import_from(module, &name)?)
        })
    }

    fn import_one(&self, name: &str, parent: Option<Value>) -> Result<Value> {
        if let Some(module) = self.modules.get_str(name) {
            return Ok(module);
        }
        let Some(location) = self.locate(name, parent.as_ref())? else {
            return Err(error!(ModuleNotFoundError, "No module named '{name}'")
                .with_hint(hints::for_module(self, name)));
        };
        let module = Module::new(name);
        self.modules.set_name(name, module.clone());
        self.fill(&module, location).inspect_err(|_| drop(self.modules.remove_name(name)))?;
        self.note_import()?;
        if let (Some(parent), Some((_, last))) = (parent, name.rsplit_once('.')) {
            self.set_attr(&parent, &last.into(), Some(module.clone().into()))?;
        }
        Ok(module.into())
    }

    fn locate(&self, name: &str, parent: Option<&Value>) -> Result<Option<Location>> {
        let last = name.rsplit('.').next().unwrap_or(name);
        let native = crate::modules::native(name).map(Location::Native);
        let built_in = native.or_else(|| alda_stdlib::source(name).map(Location::Library));
        let mut bare_folder = None;
        for folder in self.search_path(parent)? {
            let package = folder.join(last);
            if initializer(&package).is_some() {
                return Ok(Some(Location::Package(package)));
            } else if let Some(file) = module_file(&folder, last)
                && !(built_in.is_some() && self.is_client(&file, name)?)
            {
                return Ok(Some(Location::File(file)));
            } else if bare_folder.is_none() && package.is_dir() {
                bare_folder = Some(Location::Package(package));
            }
        }
        Ok(built_in.or(bare_folder))
    }

    /// A program called `graph.alda` that imports `graph` uses the library's module, and does not replace it.
    fn is_client(&self, file: &Path, name: &str) -> Result<bool> {
        let imports_itself = || {
            let source = Source::read(file).ok()?;
            let main = source.compiler()(&source.text, NO_GLOBALS).ok()?.main;
            let is_own = |index: u32| *main.names[index as usize] == *name;
            Some(main.ops.iter().any(|op| matches!(*op, Op::Import { level: 0, name, .. } if is_own(name))))
        };
        Ok(self.is_main_file(file)? || self.host.may_import(file) && imports_itself() == Some(true))
    }

    fn is_main_file(&self, file: &Path) -> Result<bool> {
        let Some(Value::Str(main)) = self.main_module().get(self, "__file__")? else { return Ok(false) };
        Ok(Path::new(&*main)
            .canonicalize()
            .is_ok_and(|main| file.canonicalize().is_ok_and(|file| file == main)))
    }

    /// The package's `__path__`, or `sys.path`, less the folders that the host has not granted.
    fn search_path(&self, package: Option<&Value>) -> Result<Vec<PathBuf>> {
        let listed = match (package, self.modules.get_str("sys")) {
            (Some(package), _) => self.find_attr(package, &"__path__".into())?,
            (None, Some(sys)) => self.find_attr(&sys, &"path".into())?,
            (None, None) => return Ok(self.host.import_paths.clone()),
        };
        let mut folders = Vec::new();
        for entry in listed.map_or(Ok(Vec::new()), |listed| self.collect(&listed))? {
            let Some(entry) = entry.as_str() else { continue };
            let path = Path::new(&**entry);
            let is_below = |root: &PathBuf| {
                let is_plain = |part| matches!(part, std::path::Component::Normal(_));
                path.strip_prefix(root).is_ok_and(|rest| rest.components().all(is_plain))
            };
            if self.host.import_paths.iter().any(is_below) {
                folders.push(path.to_owned());
            } else {
                folders.extend(self.host.path(entry).catch(ExceptionKind::PermissionError)?);
            }
        }
        Ok(folders)
    }

    fn fill(&self, module: &Gc<Module>, location: Location) -> Result<()> {
        let source = match location {
            Location::Native(fill) => return fill(self, module),
            Location::Library(text) => {
                Source { name: format!("<library>/{}.{EXTENSION}", module.name()), text: text.into() }
            }
            Location::Package(folder) => {
                module.define("__path__", vec![Value::from(&*folder.to_string_lossy())]);
                return initializer(&folder).map_or(Ok(()), |file| self.fill(module, Location::File(file)));
            }
            Location::File(path) if !self.host.may_import(&path) => {
                raise!(PermissionError, "the host has not granted access to '{}'", path.display())
            }
            Location::File(path) => {
                let source =
                    Source::read(&path).map_err(|it| Error::from_io(&it, Some(&path.to_string_lossy())))?;
                module.define("__file__", source.name.as_str());
                source
            }
        };
        self.run_module(Arc::new(source), module).map(drop)
    }

    /// Runs a module's text in the spelling that its name implies.
    pub fn run_module(&self, source: Arc<Source>, module: &Gc<Module>) -> Result<Value> {
        let compile = source.compiler();
        self.run_source(source, compile, module)
    }
}

fn module_file(folder: &Path, name: &str) -> Option<PathBuf> {
    let files = [EXTENSION, PROTOTYPE_EXTENSION].map(|extension| folder.join(format!("{name}.{extension}")));
    files.into_iter().find(|file| file.is_file())
}

fn initializer(package: &Path) -> Option<PathBuf> {
    module_file(package, "__init__")
}

impl Source {
    /// Whether its name ends in `.da`, which decides its spelling.
    pub fn is_prototype(&self) -> bool {
        Path::new(&self.name).extension().is_some_and(|it| it.eq_ignore_ascii_case(PROTOTYPE_EXTENSION))
    }

    /// What compiles this as a module.
    pub fn compiler(&self) -> alda_compiler::Compile {
        if self.is_prototype() { alda_compiler::compile_prototype } else { alda_compiler::compile }
    }

    /// Reads a source file, which is UTF-8, or UTF-16 with a byte-order mark.
    pub fn read(path: &Path) -> std::io::Result<Self> {
        let bytes = std::fs::read(path)?;
        match crate::decode::decode_marked(&bytes) {
            Ok(text) => Ok(Self { name: path.to_string_lossy().into_owned(), text: text.into_owned() }),
            Err(problem) => Err(std::io::Error::new(std::io::ErrorKind::InvalidData, problem.to_string())),
        }
    }
}
