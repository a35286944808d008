//! Writes for people: errors, the progress line, and colour where it is wanted.

use std::env;
use std::io::{self, IsTerminal, Write};

use alda::Progress;
use miette::{Diagnostic, GraphicalReportHandler, GraphicalTheme};

const CLEAR_LINE: &str = "\r\x1b[K";

/// Whether it is a terminal that understands escape codes.
pub fn can_redraw(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && !env::var("TERM").is_ok_and(|name| matches!(&*name, "dumb" | "cons25" | "emacs"))
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    can_redraw(stream) && env::var_os("NO_COLOR").is_none_or(|it| it.is_empty())
}

/// Unlike `print!`, it does not panic when nothing reads the output any more.
pub fn print(text: &str) {
    let _ = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
}

pub fn print_error(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub fn draw(diagnostic: &dyn Diagnostic) {
    let theme =
        if has_colour(&io::stderr()) { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let mut text = String::new();
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    print_error(
        &handler.render_report(&mut text, diagnostic).map_or_else(|_| format!("{diagnostic}\n"), |()| text),
    );
}

pub fn show_progress(progress: Progress) {
    print_error(&match progress {
        Progress::Running { elapsed, steps } => {
            let (seconds, millions) = (elapsed.as_secs_f64(), steps as f64 / 1e6);
            format!("{CLEAR_LINE}inferring: {seconds:.1} s, {millions:.1} million steps (Ctrl-C stops it)")
        }
        _ => CLEAR_LINE.to_owned(),
    });
}

/// What went wrong, without the system's number for it.
pub fn cause_of(error: &io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}
