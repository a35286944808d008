//! Draws messages as a Mermaid sequence diagram, each as it arrives or is dropped.

use std::cell::RefCell;
use std::fmt::Write;

use ahash::AHashMap;

use super::id::ProcessId;
use super::post::Signal;
use crate::error::{Error, Result};
use crate::vm::Vm;

const HEADER: &str = "sequenceDiagram\n";
/// A longer message is cut short.
const MAX_CAPTION_CHARS: usize = 200;

#[derive(Clone, Copy)]
pub enum Fate {
    Arrived,
    Dropped,
}

#[derive(Default)]
pub struct Diagram {
    /// The number of each participant by its name, once the header has been written.
    participants: RefCell<Option<AHashMap<String, usize>>>,
}

impl Diagram {
    /// Gives the header if that is still to be written.
    fn begin(&self) -> String {
        let mut text = String::new();
        self.participants.borrow_mut().get_or_insert_with(|| {
            text.push_str(HEADER);
            AHashMap::new()
        });
        text
    }

    /// The participant's number. A new one is declared in `text`.
    fn participant(&self, id: &ProcessId, text: &mut String) -> usize {
        let mut participants = self.participants.borrow_mut();
        let participants = participants.get_or_insert_default();
        let next = participants.len();
        *participants.entry(id.to_string()).or_insert_with_key(|name| {
            let _ = writeln!(text, "    participant p{next} as {}", escaped(name.trim_matches(['<', '>'])));
            next
        })
    }
}

/// Text in which Mermaid finds no markup, comment, directive or end of a statement.
fn escaped(text: &str) -> String {
    let mut escaped = String::new();
    let mut chars = text.chars();
    for (at, char) in chars.by_ref().take(MAX_CAPTION_CHARS).enumerate() {
        // A colon is harmless, unless it ends a `wrap:` at the start.
        let is_safe_colon =
            char == ':' && !["wrap", "nowrap", ""].iter().any(|it| it.len() == at && text.starts_with(it));
        if char.is_alphanumeric() || " ()[]{},.'_-+=/?!".contains(char) || is_safe_colon {
            escaped.push(char);
        } else {
            let _ = write!(escaped, "#{};", u32::from(char));
        }
    }
    escaped + chars.next().map_or("", |_| "...")
}

impl Vm {
    /// Draws a signal, if it is a message and messages are being traced.
    #[inline]
    pub(super) fn draw(&self, signal: &Signal, to: &ProcessId, fate: Fate) -> Result<()> {
        match signal {
            Signal::Message(envelope) if let Some(caption) = &envelope.caption => {
                self.draw_arrow(envelope.sender.expect_native()?, to, caption, fate)
            }
            _ => Ok(()),
        }
    }

    fn draw_arrow(&self, from: &ProcessId, to: &ProcessId, caption: &str, fate: Fate) -> Result<()> {
        let diagram = &self.scheduler().post.diagram;
        let mut text = diagram.begin();
        let [from, to] = [from, to].map(|id| diagram.participant(id, &mut text));
        let arrow = match fate {
            Fate::Arrived => "->>",
            Fate::Dropped => "-x",
        };
        let _ = writeln!(text, "    p{from}{arrow}p{to}: {}", escaped(caption));
        self.write_trace(&text, false)
    }

    /// Leaves a whole diagram, even if no message was sent.
    pub fn flush_trace(&self) -> Result<()> {
        match self.host.processes.trace {
            Some(_) => self.write_trace(&self.scheduler().post.diagram.begin(), true),
            None => Ok(()),
        }
    }

    fn write_trace(&self, text: &str, flushes: bool) -> Result<()> {
        let Some(mut file) = self.host.processes.trace.as_ref().map(RefCell::borrow_mut) else {
            return Ok(());
        };
        let written =
            file.write_all(text.as_bytes()).and_then(|()| if flushes { file.flush() } else { Ok(()) });
        written.map_err(|error| Error::from_io(&error, Some("the trace")))
    }
}
