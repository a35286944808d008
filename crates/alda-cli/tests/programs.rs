//! Runs every program in `tests/` and `examples/`, and every `alda` or `da` block in the README and `docs/`.
//!
//! A program's expected output is in a `.out` file beside it, or else in its comments:
//!
//! | Comment | Meaning |
//! |---|---|
//! | `#> text` | The next line of standard output. |
//! | `#! text` | Standard error contains this. |
//! | `#? N` | The exit status. It is otherwise 0, or 1 if there is a `#!` comment. |
//! | `#$ words` | The arguments before the file's name, which are otherwise `run`. |
//!
//! A file with neither is a module for other programs to import. Each program runs in an empty folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use libtest_mimic::{Arguments, Failed, Trial};

#[derive(Default)]
struct Expected {
    output: String,
    errors: Vec<String>,
    status: Option<i32>,
    words: Option<String>,
}

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut files = vec![root.join("README.md")];
    ["tests", "examples", "docs"].iter().for_each(|folder| list_files(&root.join(folder), &mut files));
    files.sort();

    let mut trials = Vec::new();
    for path in files {
        let name = path.strip_prefix(&root).unwrap().display().to_string();
        let text = || String::from_utf8_lossy(&fs::read(&path).unwrap_or_default()).into_owned();
        match path.extension().and_then(|extension| extension.to_str()) {
            Some(extension @ ("alda" | "da")) => {
                trials.extend(trial(name, &text(), extension, Some(path.clone())))
            }
            Some("md") => trials.extend(
                blocks(&text())
                    .flat_map(|(line, language, it)| trial(format!("{name}:{line}"), &it, language, None)),
            ),
            _ => {}
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn list_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for path in fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { list_files(&path, files) } else { files.push(path) }
    }
}

/// The programs in a Markdown page, each with its line and its language.
fn blocks(page: &str) -> impl Iterator<Item = (usize, &str, String)> {
    let starts = page.lines().enumerate().filter(|(_, line)| matches!(*line, "```alda" | "```da"));
    starts.map(|(at, fence)| {
        let lines = page.lines().skip(at + 1).take_while(|line| *line != "```");
        (at + 1, &fence["```".len()..], lines.flat_map(|line| [line, "\n"]).collect())
    })
}

fn trial(name: String, program: &str, extension: &str, path: Option<PathBuf>) -> Option<Trial> {
    let (program, marked) = take_marks(program);
    let stored = path.as_ref().and_then(|path| fs::read_to_string(path.with_extension("out")).ok());
    // Blanking the marks keeps an error's excerpt of the source from satisfying them.
    let (expected, program) = match (stored, marked) {
        (Some(output), _) => (Expected { output, ..Expected::default() }, None),
        (None, Some(marked)) if marked.errors.is_empty() && path.is_some() => (marked, None),
        (None, Some(marked)) => (marked, Some(program)),
        (None, None) if path.is_none() => (Expected::default(), Some(program)),
        (None, None) => return None,
    };
    let path = path.unwrap_or_else(|| Path::new("example").with_extension(extension));
    Some(Trial::test(name, move || check(&path, program, &expected)))
}

/// The program without the comments that say what it must do, and what they say.
fn take_marks(program: &str) -> (String, Option<Expected>) {
    let (mut bare, mut expected) = (String::new(), None::<Expected>);
    for line in program.lines() {
        let mut comments = line.match_indices('#').map(|(at, _)| (at, &line[at + 1..]));
        let mark = comments.find(|(_, it)| {
            matches!(it.as_bytes(), [b'>' | b'!' | b'?' | b'$'] | [b'>' | b'!' | b'?' | b'$', b' ', ..])
        });
        bare.extend([mark.map_or(line, |(at, _)| line[..at].trim_end()), "\n"]);
        let Some((_, mark)) = mark else { continue };
        let (expected, text) = (expected.get_or_insert_default(), mark.get(2..).unwrap_or_default());
        match &mark[..1] {
            ">" => expected.output.extend([text, "\n"]),
            "!" => expected.errors.push(text.to_owned()),
            "?" => expected.status = Some(text.parse().expect("a status is a number")),
            _ => expected.words = Some(text.to_owned()),
        }
    }
    (bare, expected)
}

/// Runs the file, or `program` in its place.
fn check(mut file: &Path, program: Option<String>, expected: &Expected) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_alda"));
    command.env("ALDA_PATH", file.parent().unwrap()).current_dir(&folder).stdin(Stdio::null());
    if let Some(program) = program {
        file = Path::new(file.file_name().unwrap());
        fs::write(folder.path().join(file), program)?;
    }
    let done = command.args(expected.words.as_deref().unwrap_or("run").split(' ')).arg(file).output()?;

    let (output, errors) = (String::from_utf8_lossy(&done.stdout), String::from_utf8_lossy(&done.stderr));
    let mut faults = Vec::new();
    let (wanted, printed): (Vec<_>, Vec<_>) = (expected.output.lines().collect(), output.lines().collect());
    for at in (0..wanted.len().max(printed.len())).filter(|&at| wanted.get(at) != printed.get(at)).take(5) {
        let line = |lines: &[&str]| lines.get(at).map_or("(nothing)".to_owned(), |line| line.to_string());
        faults.push(format!("line {}:\n  expected {}\n  printed  {}", at + 1, line(&wanted), line(&printed)));
    }
    let message = errors.replace('│', " ").split_whitespace().collect::<Vec<_>>().join(" ");
    let missing = expected.errors.iter().filter(|text| !message.contains(*text));
    faults.extend(missing.map(|text| format!("standard error lacks {text:?}")));
    let status = expected.status.unwrap_or(i32::from(!expected.errors.is_empty()));
    if done.status.code() != Some(status) {
        faults.push(format!("{}, expected {status}", done.status));
    }
    if faults.is_empty() { Ok(()) } else { Err(format!("{}\n{errors}", faults.join("\n")).into()) }
}
