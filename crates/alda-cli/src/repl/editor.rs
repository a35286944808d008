//! The line editor: history, completion, highlighting and the keys that indent.

use std::borrow::Cow;
use std::cell::RefCell;
use std::path::PathBuf;
use std::{env, io};

use alda::Interpreter;
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, ColorMode, CompletionType, ConditionalEventHandler, Config, Context, Event, EventContext,
    EventHandler, KeyCode, KeyEvent, Modifiers, Movement, RepeatCount, Result,
};

use super::COMMANDS;
use super::entry::{Entry, INDENT};
use super::lexer::{KEYWORDS, highlight, is_word};
use crate::{manual, terminal};

const HISTORY_ENTRIES: usize = 5000;

pub struct Editor<'a, 'b> {
    lines: rustyline::Editor<Assistant<'a, 'b>, FileHistory>,
    interpreter: &'a RefCell<&'b mut Interpreter>,
    /// Whether lines are edited on a terminal, and not just read.
    is_editing: bool,
    history: Option<PathBuf>,
    previous: Entry,
}

struct Assistant<'a, 'b>(&'a RefCell<&'b mut Interpreter>);

/// Before the first word of a line, Tab and Backspace move by a level of indentation.
enum Indenting {
    Tab,
    Backspace,
}

impl<'a, 'b> Editor<'a, 'b> {
    pub fn new(interpreter: &'a RefCell<&'b mut Interpreter>) -> Result<Self> {
        let config = Config::builder()
            .indent_size(INDENT.len() as u8)
            .completion_type(CompletionType::List)
            .completion_show_all_if_ambiguous(true)
            .color_mode(if terminal::has_colour(&io::stdout()) {
                ColorMode::Enabled
            } else {
                ColorMode::Disabled
            })
            .max_history_size(HISTORY_ENTRIES)?;
        let mut lines = rustyline::Editor::with_config(config.build())?;
        lines.set_helper(Some(Assistant(interpreter)));
        for (key, handler) in [(KeyCode::Tab, Indenting::Tab), (KeyCode::Backspace, Indenting::Backspace)] {
            lines.bind_sequence(KeyEvent(key, Modifiers::NONE), EventHandler::Conditional(Box::new(handler)));
        }
        let is_editing = terminal::can_redraw(&io::stdin());
        let chosen = env::var_os("ALDA_HISTORY").map(PathBuf::from);
        let history = chosen.or_else(|| Some(env::home_dir()?.join(".alda_history"))).filter(|_| is_editing);
        // There is none on the first run, and the REPL works without one.
        history.iter().for_each(|file| _ = lines.load_history(file));
        Ok(Self { lines, interpreter, is_editing, history, previous: Entry::default() })
    }

    /// The next entry, or `None` at the end of the input.
    pub fn read_entry(&mut self) -> Result<Option<String>> {
        let mut entry = Entry::default();
        loop {
            let prompt = if entry.is_empty() { ">>> " } else { "... " };
            let offered = if self.is_editing { entry.next_indent() } else { String::new() };
            match self.lines.readline_with_initial(prompt, (&offered, "")) {
                Ok(line) => entry.add(&line, &offered, &self.previous),
                Err(ReadlineError::Interrupted) => entry = Entry::default(),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    terminal::print_error("That was not UTF-8 text.\n");
                    entry = Entry::default();
                }
                Err(ReadlineError::Eof) if entry.is_empty() => return Ok(None),
                Err(ReadlineError::Eof) => break,
                Err(error) => return Err(error),
            }
            if entry.is_finished(|text| self.interpreter.borrow().is_incomplete(text)) {
                break;
            }
        }
        let text = entry.text();
        self.lines.add_history_entry(text.trim_end())?;
        self.history.iter().for_each(|file| _ = self.lines.append_history(file));
        self.previous = entry;
        Ok(Some(text))
    }
}

impl ConditionalEventHandler for Indenting {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, context: &EventContext<'_>) -> Option<Cmd> {
        let before = context.line()[..context.pos()]
            .rsplit('\n')
            .next()
            .filter(|it| it.bytes().all(|it| it == b' '))?;
        match self {
            Self::Tab => Some(Cmd::Insert(1, INDENT[before.len() % INDENT.len()..].to_owned())),
            Self::Backspace if before.is_empty() || before.len() % INDENT.len() > 0 => None,
            Self::Backspace => Some(Cmd::Dedent(Movement::WholeLine)),
        }
    }
}

impl Completer for Assistant<'_, '_> {
    type Candidate = String;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> Result<(usize, Vec<String>)> {
        let before = &line[..position];
        if before.starts_with(":load ") {
            let (start, files) = FilenameCompleter::new().complete_path(line, position)?;
            return Ok((start, files.into_iter().map(|file| file.replacement).collect()));
        }
        let lead = before.trim_end_matches(is_word);
        let (mut start, owner) = (lead.len(), lead.strip_suffix('.'));
        let mut names = match (lead, owner) {
            (":", _) => {
                start = 0;
                COMMANDS.map(|command| command.0.to_owned()).to_vec()
            }
            (":help ", _) => manual::topics(),
            (_, Some(owner)) => {
                let dotted = owner.rsplit(|it| !is_word(it) && it != '.').next();
                self.0.borrow_mut().names_in(dotted)
            }
            _ => self
                .0
                .borrow_mut()
                .names_in(None)
                .into_iter()
                .chain(KEYWORDS.split(' ').map(str::to_owned))
                .collect(),
        };
        let typed = &before[start..];
        names.retain(|name| name.starts_with(typed) && (!typed.is_empty() || !name.starts_with('_')));
        names.sort();
        names.dedup();
        Ok((start, names))
    }
}

impl Highlighter for Assistant<'_, '_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        highlight(line).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl rustyline::hint::Hinter for Assistant<'_, '_> {
    type Hint = String;
}

impl rustyline::validate::Validator for Assistant<'_, '_> {}

impl rustyline::Helper for Assistant<'_, '_> {}
