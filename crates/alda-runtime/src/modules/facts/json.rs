//! Reads and writes `.json` and `.jsonl` files.
//!
//! Values are first taken as raw text. That keeps each row's place for errors, and big integers exact.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::output::Sheet;
use super::rows::{Column, Place, Request, Rows, find_name, misfit};
use super::{Format, MAX_NESTING};
use crate::error::{Error, Result, error, raise};
use crate::types::set::Set;
use crate::value::Value;
use crate::vm::Vm;

struct Reader<'a> {
    vm: &'a Vm,
    path: &'a str,
    text: &'a str,
}

/// A row's cells, with their keys if it is an object.
struct Record<'a> {
    keys: Option<Vec<String>>,
    cells: Vec<&'a RawValue>,
}

/// Which kind of JSON a text with no name is, if any.
pub fn recognize(text: &str) -> Option<Format> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    match text.trim_start().chars().next()? {
        '[' if values.nth(1).is_none() => Some(Format::Json),
        '[' | '{' => Some(Format::JsonLines),
        _ => None,
    }
}

pub fn read_array(vm: &Vm, path: &str, text: &str, request: &Request<'_>) -> Result<Set> {
    let reader = Reader::new(vm, path, text)?;
    let start = text.trim_start();
    if !start.starts_with('[') {
        let error =
            error!(ValueError, "{}: a .json data file must hold one array of rows", reader.place(start));
        let hint = "a file with one value on each line ends in .jsonl, and the json module reads any other";
        return Err(error.with_hint(hint.to_owned()));
    }
    reader.rows(&reader.parse::<Vec<_>>(text)?, request)
}

pub fn read_lines(vm: &Vm, path: &str, text: &str, request: &Request<'_>) -> Result<Set> {
    let reader = Reader::new(vm, path, text)?;
    let lines = text.split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    reader.rows(&lines.map(|line| reader.parse(line)).collect::<Result<Vec<_>>>()?, request)
}

impl<'a> Reader<'a> {
    /// Checks the nesting in one pass, before anything recurses.
    fn new(vm: &'a Vm, path: &'a str, text: &'a str) -> Result<Self> {
        let (mut depth, mut is_in_string, mut bytes) = (0_usize, false, text.bytes().enumerate());
        while let Some((offset, byte)) = bytes.next() {
            match byte {
                b'\\' if is_in_string => _ = bytes.next(),
                b'"' => is_in_string = !is_in_string,
                b'[' | b'{' if !is_in_string => depth += 1,
                b']' | b'}' if !is_in_string => depth = depth.saturating_sub(1),
                _ => {}
            }
            if depth > MAX_NESTING {
                raise!(
                    ValueError,
                    "{}: JSON may be nested at most {MAX_NESTING} deep",
                    Place { path, text, offset }
                );
            }
        }
        Ok(Self { vm, path, text })
    }

    /// The place of a part of the text.
    fn place(&self, part: &str) -> Place<'a> {
        Place { path: self.path, text: self.text, offset: part.as_ptr().addr() - self.text.as_ptr().addr() }
    }

    fn parse<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T> {
        serde_json::from_str(part).map_err(|error| {
            let lines_before = part.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let start = self.place(part);
            let place = Place { offset: start.offset + offset.min(part.len()), ..start };
            let cause = error.to_string().replace("EOF while parsing", "the text ends inside");
            error!(
                ValueError,
                "{place}: this is not valid JSON: {}",
                cause.split(" at line ").next().unwrap_or_default()
            )
        })
    }

    fn record(&self, row: &'a RawValue) -> Result<Record<'a>> {
        match row.get().as_bytes().first() {
            Some(b'{') => self.parse(row.get()),
            Some(b'[') => Ok(Record { keys: None, cells: self.parse(row.get())? }),
            _ => Ok(Record { keys: None, cells: vec![row] }),
        }
    }

    fn rows(&self, values: &[&'a RawValue], request: &Request<'_>) -> Result<Set> {
        let Some(first) = values.first() else { return Ok(Set::default()) };
        let (start, Record { keys, cells }) = (self.place(first.get()), self.record(first)?);
        let has_header = keys.is_none() && request.header.unwrap_or(request.names().next().is_some());
        let name = |cell: &&RawValue| self.vm.str(&self.value(cell)?).map(|it| it.to_string());
        let names =
            if has_header { Some(cells.iter().map(name).collect::<Result<_>>()?) } else { keys.clone() };
        let names: Option<Vec<&str>> = names.as_ref().map(|it| it.iter().map(String::as_str).collect());
        let positions = request.positions(start, cells.len(), names.as_deref())?;
        let is_picked_by_name = request.columns.iter().flatten().any(|it| matches!(it, Column::Named(_)));

        let mut rows = Rows::new(positions.len());
        for value in &values[usize::from(has_header)..] {
            let (place, record) = (self.place(value.get()), self.record(value)?);
            let reordered = match (&keys, &record.keys) {
                (None, Some(_)) | (Some(_), None) => {
                    raise!(
                        ValueError,
                        "{place}: either every row must be an object or none, as on line {}",
                        start.line()
                    )
                }
                (Some(keys), Some(own)) if keys != own => {
                    let own: Vec<&str> = own.iter().map(String::as_str).collect();
                    if !is_picked_by_name && own.len() > keys.len() {
                        return Err(extra_key(place, &own, keys));
                    }
                    Some(
                        positions
                            .iter()
                            .map(|&at| find_name(place, &keys[at], &own))
                            .collect::<Result<Vec<_>>>()?,
                    )
                }
                _ if record.cells.len() != cells.len() => {
                    return Err(misfit(place, record.cells.len(), start, cells.len()));
                }
                _ => None,
            };
            for (column, &at) in reordered.as_ref().unwrap_or(&positions).iter().enumerate() {
                rows.push(self.vm, &request.convert(self.vm, place, column, self.value(record.cells[at])?)?)?;
            }
        }
        rows.into_set(self.vm)
    }

    fn value(&self, raw: &'a RawValue) -> Result<Value> {
        let text = raw.get();
        self.vm.tick(1 + text.len() / 64)?;
        Ok(match text.as_bytes().first() {
            Some(b'n') => Value::None,
            Some(b't') => Value::True,
            Some(b'f') => Value::False,
            Some(b'"') if !text.contains('\\') => text[1..text.len() - 1].into(),
            Some(b'"') => self.parse::<String>(text)?.into(),
            Some(b'[') => {
                let cells = self.parse::<Vec<_>>(text)?.into_iter().map(|cell| self.value(cell));
                Value::tuple(cells.collect::<Result<Vec<_>>>()?)
            }
            Some(b'{') => raise!(
                ValueError,
                "{}: an object inside a row cannot be part of a set; pick the other columns, or use the json module",
                self.place(text)
            ),
            _ => super::cell::number(text)
                .ok_or_else(|| error!(ValueError, "{}: this number is too large", self.place(text)))?,
        })
    }
}

fn extra_key(place: Place<'_>, own: &[&str], keys: &[String]) -> Error {
    let key = own.iter().find(|key| !keys.iter().any(|it| it == *key)).unwrap_or(&"");
    error!(ValueError, "{place}: the first row has no key '{key}', so say which to read with columns=[...]")
}

impl<'a> Deserialize<'a> for Record<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Record { keys: None, cells: Vec::new() })
    }
}

impl<'a> Visitor<'a> for Record<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut keys = Vec::new();
        while let Some((key, cell)) = map.next_entry::<String, _>()? {
            keys.push(key);
            self.cells.push(cell);
        }
        let mut seen = ahash::AHashSet::default();
        match keys.iter().find(|key| !seen.insert(key.as_str())) {
            Some(key) => Err(serde::de::Error::custom(format_args!("the key '{key}' appears twice"))),
            None => Ok(Self { keys: Some(keys), ..self }),
        }
    }
}

pub fn write_array(sheet: &Sheet<'_>) -> Result<String> {
    let lines = write_lines(sheet)?;
    Ok(if lines.is_empty() {
        "[]\n".to_owned()
    } else {
        format!("[\n  {}\n]\n", lines.trim_end().replace('\n', ",\n  "))
    })
}

pub fn write_lines(sheet: &Sheet<'_>) -> Result<String> {
    let names = sheet.header.as_deref().unwrap_or_default();
    if let Some(at) =
        (0..names.len()).find(|&at| names[..at].iter().any(|it| it.as_str() == names[at].as_str()))
    {
        raise!(ValueError, "{}: the header has {} twice", sheet.name, sheet.vm.repr(&names[at])?);
    }
    let mut out = String::new();
    for row in sheet.rows() {
        match row {
            _ if !names.is_empty() => {
                for (at, (name, cell)) in names.iter().zip(row).enumerate() {
                    out.push_str(if at == 0 { "{" } else { ", " });
                    write_value(sheet, name, 2, &mut out)?;
                    out.push_str(": ");
                    write_value(sheet, cell, 2, &mut out)?;
                }
                out.push('}');
            }
            [cell] if cell.as_tuple().is_none() => write_value(sheet, cell, 1, &mut out)?,
            _ => sheet.write_list(row, 1, &mut out, write_value)?,
        }
        sheet.end_line(&mut out)?;
    }
    Ok(out)
}

fn write_value(sheet: &Sheet<'_>, value: &Value, depth: usize, out: &mut String) -> Result<()> {
    match value.builtin() {
        Value::None => out.push_str("null"),
        Value::True => out.push_str("true"),
        Value::False => out.push_str("false"),
        Value::Str(text) => out.push_str(&serde_json::Value::from(text.as_str()).to_string()),
        Value::Tuple(cells) => sheet.write_list(cells, depth, out, write_value)?,
        _ => sheet.write_number(value, out)?,
    }
    Ok(())
}
