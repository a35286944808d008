//! Reads and writes SQLite databases, one predicate to a table.

use std::path::Path;

use alda_datalog::MAX_ARITY;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::output::{Sheet, Staged};
use super::rows::Rows;
use crate::error::{Error, Result, error, raise};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

const TABLES: &str = r"SELECT name FROM pragma_table_list
    WHERE schema = 'main' AND type IN ('table', 'virtual') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name";

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn failure(path: &str) -> impl Fn(rusqlite::Error) -> Error + Copy {
    move |cause| error!(ValueError, "{path}: {cause}")
}

pub fn read(vm: &Vm, path: &str, file: &Path) -> Result<Vec<(Str, Set)>> {
    let failed = failure(path);
    // SQLite would take a relative name that starts with `file:` for a URI.
    let file = std::path::absolute(file).map_err(|error| Error::from_io(&error, Some(path)))?;
    let mut database = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failed)?;
    let snapshot = database.transaction().map_err(failed)?;
    let names = snapshot.prepare(TABLES).and_then(|mut it| it.query_map([], |row| row.get(0))?.collect());
    let names: Vec<String> = names.map_err(failed)?;
    names
        .into_iter()
        .map(|name| read_table(vm, path, &snapshot, &name).map(|set| (name.into(), set)))
        .collect()
}

fn read_table(vm: &Vm, path: &str, database: &Connection, name: &str) -> Result<Set> {
    let failed = failure(path);
    let mut statement = database.prepare(&format!("SELECT * FROM {}", quoted(name))).map_err(failed)?;
    let width = statement.column_count();
    if width > MAX_ARITY {
        raise!(ValueError, "{path}: the table '{name}' has more than {MAX_ARITY} columns");
    }
    let (mut found, mut rows) = (statement.query([]).map_err(failed)?, Rows::new(width));
    while let Some(row) = found.next().map_err(failed)? {
        for column in 0..width {
            let cell = match row.get_ref(column).map_err(failed)? {
                ValueRef::Null => Value::None,
                ValueRef::Integer(number) => number.into(),
                ValueRef::Real(number) => number.into(),
                ValueRef::Blob(bytes) => Value::bytes(bytes),
                ValueRef::Text(bytes) => std::str::from_utf8(bytes)
                    .map_err(|_| {
                        error!(ValueError, "{path}: the table '{name}' holds text that is not UTF-8")
                    })?
                    .into(),
            };
            rows.push(vm, &cell)?;
        }
    }
    rows.into_set(vm)
}

pub fn write(vm: &Vm, path: &str, sheets: &[(Str, Sheet<'_>)]) -> Result<()> {
    let (failed, staged) = (failure(path), Staged::new(vm, path)?);
    let (temporary, target) = staged.paths();
    // SQLite would apply the old database's log to the new one.
    for suffix in ["-wal", "-journal"] {
        let mut log = target.as_os_str().to_owned();
        log.push(suffix);
        if std::fs::metadata(log).is_ok_and(|it| it.len() > 0) {
            raise!(OSError, "{path}: another program has this database open, or left {path}{suffix} behind");
        }
    }
    let database = Connection::open(temporary).map_err(failed)?;
    database.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN").map_err(failed)?;
    for (name, sheet) in sheets {
        let (table, width) = (quoted(name), sheet.width().unwrap_or(1));
        if width == 0 || name.contains('\0') {
            raise!(ValueError, "{}: a table needs a column, and a name with no NUL", sheet.name);
        }
        // Columns with no declared type keep each value's own.
        let columns = (1..=width).map(|at| format!("c{at}")).collect::<Vec<_>>().join(", ");
        database.execute(&format!("CREATE TABLE {table} ({columns})"), []).map_err(failed)?;
        let insert = format!("INSERT INTO {table} VALUES ({})", vec!["?"; width].join(", "));
        let mut insert = database.prepare(&insert).map_err(failed)?;
        for row in sheet.rows() {
            vm.tick(width)?;
            let cells = row.iter().map(|cell| to_sql(cell).ok_or_else(|| sheet.cannot_hold(cell)));
            insert.execute(params_from_iter(cells.collect::<Result<Vec<_>>>()?)).map_err(failed)?;
        }
    }
    database.execute_batch("COMMIT").map_err(failed)?;
    drop(database);
    staged.commit()
}

fn to_sql(cell: &Value) -> Option<ValueRef<'_>> {
    Some(match cell.builtin() {
        Value::None => ValueRef::Null,
        Value::Float(number) if !number.get().is_nan() => ValueRef::Real(number.get()),
        Value::Str(text) => ValueRef::Text(text.as_bytes()),
        Value::Bytes(bytes) => ValueRef::Blob(bytes),
        other => ValueRef::Integer(other.as_int()?),
    })
}
