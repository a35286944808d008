//! The REPL: reads entries, runs them, and obeys the commands that start with a colon.

mod editor;
mod entry;
mod lexer;

use std::cell::RefCell;
use std::time::Instant;

use alda::{ErrorKind, Interpreter, Preview};
use unicode_width::UnicodeWidthStr;

use self::editor::Editor;
pub use self::lexer::highlight;
use crate::terminal::{print, print_error};
use crate::{FAILED, manual, report};

const TABLE_ROWS: usize = 50;
const MAX_CELL_CHARS: usize = 60;

/// Each command's name, its argument, and what it does.
const COMMANDS: [(&str, &str, &str); 7] = [
    (":help", "[TOPIC]", "show the manual on a topic"),
    (":rules", "", "list the rule sets, and what they maintain"),
    (":table", "EXPR", "show a set in columns"),
    (":load", "FILE", "run a file here"),
    (":time", "EXPR", "run it, and show how long that took"),
    (":reset", "", "forget all variables and rule sets"),
    (":quit", "", "leave, as Ctrl-D does"),
];

struct Repl<'a, 'b> {
    /// The editor shares it, to complete names.
    interpreter: &'a RefCell<&'b mut Interpreter>,
    restart: &'a dyn Fn() -> Interpreter,
    entries: usize,
}

/// Runs until the user leaves, and gives the exit status.
pub fn run(interpreter: &mut Interpreter, restart: &dyn Fn() -> Interpreter, greets: bool) -> u8 {
    if greets {
        print_error(concat!(
            "Alda ",
            env!("CARGO_PKG_VERSION"),
            ". Type :help for help, and Ctrl-D to leave.\n"
        ));
    }
    let interpreter = &RefCell::new(interpreter);
    Repl { interpreter, restart, entries: 0 }.serve().unwrap_or_else(|error| {
        print_error(&format!("alda: the terminal cannot be read: {error}\n"));
        FAILED
    })
}

impl Repl<'_, '_> {
    fn serve(&mut self) -> rustyline::Result<u8> {
        let mut editor = Editor::new(self.interpreter)?;
        while let Some(entry) = editor.read_entry()? {
            let outcome = match entry.trim().split_once(char::is_whitespace).unwrap_or((entry.trim(), "")) {
                (":quit" | ":q" | ":exit" | "quit" | "exit", "") => break,
                ("help" | "help()", "") => self.obey(":help", ""),
                (command, argument) if command.starts_with(':') => self.obey(command, argument.trim()),
                _ => self.evaluate(&entry),
            };
            if let Err(error) = outcome {
                let status = report(&error);
                if matches!(error.kind(), ErrorKind::Exit(_) | ErrorKind::OutputClosed) {
                    return Ok(status);
                }
            }
        }
        Ok(0)
    }

    fn evaluate(&mut self, entry: &str) -> alda::Result<()> {
        self.entries += 1;
        let shown = self.interpreter.borrow_mut().run_entry(&format!("<input {}>", self.entries), entry)?;
        shown.into_iter().for_each(|text| print(&(text + "\n")));
        Ok(())
    }

    fn obey(&mut self, command: &str, argument: &str) -> alda::Result<()> {
        let interpreter = self.interpreter;
        match (command, argument) {
            (":help" | ":h" | ":?", "") => {
                let line =
                    |(name, argument, effect)| format!("  {:16}{effect}\n", format!("{name} {argument}"));
                print(&format!(
                    "Enter an expression or a statement. An empty line ends a block.\n{}\n",
                    COMMANDS.map(line).concat()
                ));
                manual::show("");
            }
            (":help" | ":h" | ":?", topic) => _ = manual::show(topic),
            (":rules", "") => match interpreter.borrow_mut().describe_rule_sets()?.join("\n") {
                text if text.is_empty() => {
                    print("There are no rule sets yet. `:help rules` shows how to write one.\n")
                }
                text => print(&text),
            },
            (":reset", "") => **interpreter.borrow_mut() = (self.restart)(),
            (":table", expression) if !expression.is_empty() => {
                print(&table(&interpreter.borrow_mut().preview(expression, TABLE_ROWS)?));
            }
            (":load", file) if !file.is_empty() => {
                interpreter.borrow_mut().load_file(file.trim_matches(['"', '\'']))?
            }
            (":time", entry) if !entry.is_empty() => {
                let start = Instant::now();
                self.evaluate(entry)?;
                print(&format!("took {:.3} ms\n", start.elapsed().as_secs_f64() * 1e3));
            }
            _ => print_error(&match COMMANDS.iter().find(|it| it.0 == command) {
                Some((name, argument, _)) => format!("Write it as: {name} {argument}\n"),
                None => format!(
                    "There is no command {command}. The commands are {}.\n",
                    COMMANDS.map(|it| it.0).join(" ")
                ),
            }),
        }
        Ok(())
    }
}

/// Numbers are aligned on the right, and other values on the left.
fn table(preview: &Preview) -> String {
    let clip = |cell: &String| match cell.char_indices().nth(MAX_CELL_CHARS) {
        Some((end, _)) => format!("{}...", &cell[..end]),
        None => cell.clone(),
    };
    let rows: Vec<Vec<String>> = preview.rows.iter().map(|row| row.iter().map(clip).collect()).collect();
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|it| it.width()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let mut out = String::new();
    for row in &rows {
        let cells = row.iter().zip(&widths).map(|(cell, width)| {
            let padding = " ".repeat(width - cell.width());
            if cell.parse::<f64>().is_ok() { padding + cell } else { cell.clone() + &padding }
        });
        out.extend([cells.collect::<Vec<_>>().join("  ").trim_end(), "\n"]);
    }
    match preview.total {
        1 => out + "(1 row)\n",
        total if total == rows.len() => format!("{out}({total} rows)\n"),
        total => format!("{out}({} of {total} rows)\n", rows.len()),
    }
}
