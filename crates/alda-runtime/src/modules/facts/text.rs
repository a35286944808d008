//! Gets the bytes of a data file, and finds the text in them.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8, WINDOWS_1252};

use super::STANDARD;
use super::tabbed::line_at;
use crate::error::{Error, Result, did_you_mean, error, raise};
use crate::vm::Vm;

/// Western languages do not have this many accented letters in a row, but other scripts do.
const FOREIGN_RUN: usize = 4;
const CHUNK_BYTES: u64 = 1 << 20;

pub fn load(vm: &Vm, path: &str) -> Result<Vec<u8>> {
    if path == STANDARD {
        return drain(vm, path, &mut *vm.host.input.borrow_mut(), 0);
    }
    let mut file = open(vm, path)?;
    let size = file.metadata().map_or(0, |it| it.len());
    drain(vm, path, &mut file, size.try_into().unwrap_or(usize::MAX))
}

pub fn open(vm: &Vm, path: &str) -> Result<fs::File> {
    vm.open_files.flush()?;
    fs::File::open(vm.host.path(path)?).map_err(|error| unreadable(vm, path, &error))
}

/// Reads in chunks, so that the limits stop a source that never ends.
fn drain(vm: &Vm, path: &str, source: &mut dyn Read, expected: usize) -> Result<Vec<u8>> {
    vm.check_size(expected, 1)?;
    let mut bytes = Vec::with_capacity(expected);
    loop {
        let read = source.take(CHUNK_BYTES).read_to_end(&mut bytes);
        if !vm.should_read_again(&read)? && read.map_err(|error| unreadable(vm, path, &error))? == 0 {
            return Ok(bytes);
        }
        vm.check_size(bytes.len(), 1)?;
        vm.tick(1000)?;
    }
}

/// The `OSError` for a file, with a hint at what may have been meant.
pub fn unreadable(vm: &Vm, path: &str, error: &io::Error) -> Error {
    let near = || {
        let (folder, name) = (Path::new(path).parent()?, Path::new(path).file_name()?.to_str()?);
        let entries = fs::read_dir(vm.host.path(Path::new(".").join(folder).to_str()?).ok()?).ok()?;
        did_you_mean(name, entries.take(10_000).filter_map(|it| it.ok()?.file_name().into_string().ok()))
    };
    let relative = || {
        let hint = "a relative path starts from the folder that alda was run in, not from the script's";
        Path::new(path).is_relative().then(|| hint.to_owned())
    };
    Error::from_io(error, Some(path)).with_hint(match error.kind() {
        io::ErrorKind::NotFound => near().or_else(relative),
        io::ErrorKind::IsADirectory => Some("facts.read_all reads a folder".to_owned()),
        _ => None,
    })
}

/// A byte-order mark overrides the `label`. With neither, the text is UTF-8 or else Windows-1252.
pub fn decode<'a>(path: &str, bytes: &'a [u8], label: Option<&str>) -> Result<Cow<'a, str>> {
    let asked = label.map(encoding_named).transpose()?;
    let declared = Encoding::for_bom(bytes).or(asked.map(|encoding| (encoding, 0)));
    let (encoding, mark) = declared.unwrap_or((UTF_8, 0));
    let text = match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) => text,
        None if declared.is_none() && may_be_western(bytes) => {
            WINDOWS_1252.decode_without_bom_handling(bytes).0
        }
        None => {
            let (line, name) = (first_bad_line(encoding, &bytes[mark..]), encoding.name());
            raise!(
                ValueError,
                "{path}:{line}: this line is not valid {name}; if the file has another encoding, name it, \
                 as in encoding='cp1251'"
            )
        }
    };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let line = line_at(&text, at);
        raise!(
            ValueError,
            "{path}:{line}: this line holds a NUL, so the file is not text, or it needs encoding='utf-16'"
        );
    }
    Ok(text)
}

/// Knows Python's names as well as the web's.
fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let name = label.to_ascii_lowercase().replace('_', "-");
    let name = match &*name.replace('-', "") {
        "utf8sig" => "utf-8",
        "utf16" | "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "latin1" => "latin1",
        "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => &name,
    };
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or_else(|| error!(LookupError, "unknown encoding: {label}"))
}

/// Windows-1252 text hardly ever holds a UTF-8 sequence by chance, so a file that does is damaged UTF-8.
fn may_be_western(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && bytes.split(u8::is_ascii).all(|run| run.len() < FOREIGN_RUN)
}

fn first_bad_line(encoding: &'static Encoding, mut bytes: &[u8]) -> usize {
    let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), String::new());
    loop {
        text.reserve(bytes.len() + 16);
        match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
            (DecoderResult::OutputFull, read) => bytes = &bytes[read..],
            _ => return line_at(&text, text.len()),
        }
    }
}
