//! The program that the command line names, and the file that its messages are traced to.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::rc::Rc;

use alda::{Builder, Interpreter};

use crate::options::{Program, Resources};
use crate::{builder, folder_of, terminal};

/// A program that can be run any number of times, or nothing for the REPL.
pub struct Script<'a> {
    pub program: Option<Program<'a>>,
    arguments: &'a [String],
    /// Standard input, if that is the program.
    piped: String,
}

impl<'a> Script<'a> {
    pub fn new(program: Option<Program<'a>>, arguments: &'a [String]) -> Result<Self, String> {
        let piped = match program {
            Some(Program::Input) => io::read_to_string(io::stdin()),
            _ => Ok(String::new()),
        };
        let piped = piped.map_err(|_| "standard input could not be read as UTF-8 text")?;
        Ok(Self { program, arguments, piped })
    }

    pub fn builder(&self, resources: &Resources) -> Builder {
        let (name, folder) = match self.program {
            Some(Program::File(file)) => (file, folder_of(file)),
            Some(Program::Code(_)) => ("-c", Path::new("")),
            Some(Program::Input) => ("-", Path::new("")),
            None => ("", Path::new("")),
        };
        builder(resources, folder)
            .arguments(std::iter::once(name).chain(self.arguments.iter().map(String::as_str)))
    }

    pub fn run(&self, interpreter: &mut Interpreter) -> alda::Result<()> {
        match self.program {
            Some(Program::File(file)) => interpreter.run_file(file),
            Some(Program::Code(code)) => interpreter.run(code),
            Some(Program::Input) => {
                interpreter.run_named("<stdin>", self.piped.trim_start_matches('\u{feff}'))
            }
            None => Ok(()),
        }
    }
}

/// The file of `--trace`, which the REPL's next interpreter takes over after `:reset`.
#[derive(Clone)]
pub struct Trace(Rc<RefCell<BufWriter<File>>>);

impl Trace {
    pub fn create(path: &Path) -> Result<Self, String> {
        // Leaving out the name of the diagram would otherwise cost the program's own text.
        if path.extension().is_some_and(|extension| extension == "alda" || extension == "da") && path.exists()
        {
            return Err(format!("--trace would overwrite the program {}", path.display()));
        }
        let file = File::create(path)
            .map_err(|it| format!("cannot write {}: {}", path.display(), terminal::cause_of(&it)))?;
        Ok(Self(Rc::new(RefCell::new(BufWriter::new(file)))))
    }
}

impl Write for Trace {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}
