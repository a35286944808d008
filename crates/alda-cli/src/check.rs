//! `alda check`.

use alda::Finding;
use serde_json::{Value, json};

use crate::options::{Format, Resources};
use crate::{FAILED, builder, folder_of, report, terminal};

/// Gives the exit status, which warnings leave alone.
pub fn run(files: &[String], format: Format) -> u8 {
    let (mut status, mut listed) = (0, Vec::new());
    for file in files {
        let findings = builder(&Resources::default(), folder_of(file)).build().check_file(file);
        for finding in findings.inspect_err(|error| status = report(error)).unwrap_or_default() {
            status = status.max(if finding.is_warning { 0 } else { FAILED });
            match format {
                Format::Text => terminal::draw(finding.diagnostic()),
                Format::Json => listed.push(as_json(file, &finding)),
            }
        }
    }
    if format == Format::Json {
        terminal::print(&format!("{}\n", Value::from(listed)));
    }
    status
}

fn as_json(file: &str, finding: &Finding) -> Value {
    json!({
        "file": file,
        "line": finding.start.0,
        "column": finding.start.1,
        "end_line": finding.end.0,
        "end_column": finding.end.1,
        "severity": if finding.is_warning { "warning" } else { "error" },
        "code": finding.code,
        "message": finding.message,
        "hint": finding.hint,
    })
}
