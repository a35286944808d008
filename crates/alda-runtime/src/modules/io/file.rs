//! Files and standard streams, as text or as bytes.

use std::cell::{Cell, RefCell, RefMut};
use std::io::SeekFrom;
use std::rc::Rc;

use super::channel::{Channel, Device, Standard, io_error};
use super::{Newline, closed_error, size_limit};
use crate::error::{Result, raise};
use crate::native::{Builtin, NativeObject, TypeDef, builtin};
use crate::types::bytes;
use crate::types::codec::{Codec, Errors};
use crate::value::{Str, Value};
use crate::vm::Vm;

pub(super) struct File {
    pub channel: Rc<RefCell<Channel>>,
    pub name: Str,
    pub mode: Str,
    /// `None` for a binary file.
    pub text: Option<Text>,
}

pub(super) struct Text {
    declared: Codec,
    /// The same, until the byte order mark has been passed.
    codec: Cell<Codec>,
    errors: Errors,
    newline: Newline,
}

impl NativeObject for File {
    fn type_def() -> &'static TypeDef {
        &TEXT_FILE
    }

    fn own_type_def(&self) -> Option<&'static TypeDef> {
        self.text.is_none().then_some(&BINARY_FILE)
    }
}

const FILE: TypeDef = TypeDef {
    methods: &[METHODS, super::SHARED_METHODS],
    get_attr: Some(attribute),
    repr: Some(|vm, this, out| {
        let (kind, File { name, mode, .. }) = (this.type_def().name, this.expect_native()?);
        out.extend(["<", kind, " name=", &vm.repr(&name.clone().into())?, " mode='", mode, "'>"]);
        Ok(())
    }),
    next: Some(|vm, this| super::unless_empty(vm, read_line(vm, this.expect_native()?, None)?)),
    ..TypeDef::named("io.TextIOWrapper")
};

pub(super) static TEXT_FILE: TypeDef = FILE;
static BINARY_FILE: TypeDef = TypeDef { name: "io.BufferedRandom", ..FILE };

static METHODS: &[Builtin] = &[
    builtin!(close(this)),
    builtin!(flush(this)),
    builtin!(read(this, size)),
    builtin!("readable" => is_readable(this)),
    builtin!("readline" => read_line(this, size)),
    builtin!(seek(this, offset, whence = 0)),
    builtin!("seekable" => is_seekable(this)),
    builtin!(tell(this)),
    builtin!(truncate(this, size)),
    builtin!("writable" => is_writable(this)),
    builtin!(write(this, data)),
];

impl File {
    pub fn standard(stream: Standard) -> Self {
        Self {
            channel: Channel::new(Device::Standard(stream)),
            name: format!("<{}>", stream.name()).into(),
            mode: if stream == Standard::Input { "r" } else { "w" }.into(),
            text: Some(Text::new(Codec::Utf8, Errors::Strict, Newline::Translated)),
        }
    }

    fn open_channel(&self) -> Result<RefMut<'_, Channel>> {
        Some(self.channel.borrow_mut())
            .filter(|it| !matches!(it.device, Device::Closed))
            .ok_or_else(closed_error)
    }

    fn reader(&self, vm: &Vm) -> Result<RefMut<'_, Channel>> {
        if !is_readable(vm, self)? {
            raise!(OSError, "not readable");
        }
        let mut channel = self.open_channel()?;
        if let Some(text) = self.text.as_ref().filter(|text| text.codec.get().unmarked() != text.codec.get())
        {
            channel.fill(vm, 4)?;
            let (codec, mark) = text.declared.read_mark(channel.available());
            text.codec.set(codec);
            channel.take(mark);
        }
        Ok(channel)
    }
}

impl Text {
    pub fn new(codec: Codec, errors: Errors, newline: Newline) -> Self {
        Self { declared: codec, codec: Cell::new(codec), errors, newline }
    }

    /// Whether lines can be found among the bytes before they are decoded.
    fn is_narrow(&self) -> bool {
        !matches!(self.codec.get(), Codec::Wide(..))
    }

    /// Takes a line feed, if one comes next.
    fn take_line_feed(&self, vm: &Vm, channel: &mut Channel) -> Result<bool> {
        let feed = self.codec.get().encode(vm, "\n", Errors::Strict)?;
        let is_next = channel.fill(vm, feed.len())? && channel.available().starts_with(&feed);
        channel.take(if is_next { feed.len() } else { 0 });
        Ok(is_next)
    }

    fn read(&self, vm: &Vm, channel: &mut Channel, most: usize) -> Result<String> {
        let (mut out, mut missing, mut extra) = (String::new(), most, 0);
        while missing > 0 {
            // No more bytes than characters are taken, unless those do not make up even one.
            let wanted = missing.saturating_add(extra);
            let is_last = !channel.fill(vm, wanted)?;
            let (bytes, mut part) =
                (&channel.available()[..channel.available().len().min(wanted)], String::new());
            let used = self.codec.get().decode_part(vm, bytes, self.errors, is_last, &mut part)?;
            channel.take(used);
            if self.newline == Newline::Translated && part.contains('\r') {
                if part.ends_with('\r') {
                    self.take_line_feed(vm, channel)?;
                }
                part = super::translate_newlines(&part);
            }
            missing = if is_last { 0 } else { missing.saturating_sub(part.chars().count()) };
            extra = if used == 0 { extra + 1 } else { 0 };
            out = if out.is_empty() { part } else { out + &part };
        }
        Ok(out)
    }

    fn read_line(&self, vm: &Vm, channel: &mut Channel, most: usize) -> Result<String> {
        let mut line = String::new();
        if self.is_narrow() && most == usize::MAX && !matches!(self.newline, Newline::Only(_)) {
            let length = line_length(vm, channel, |bytes| memchr::memchr2(b'\n', b'\r', bytes))?;
            self.codec.get().decode_part(vm, channel.take(length), self.errors, true, &mut line)?;
        } else {
            for _ in 0..most {
                let char = self.read(vm, channel, 1)?;
                crate::types::sequence::append(vm, &mut line, &char)?;
                if char.is_empty() || self.newline.ends_line(&line) {
                    break;
                }
            }
        }
        if line.ends_with('\r') && !matches!(self.newline, Newline::Only(_)) {
            let has_feed = self.take_line_feed(vm, channel)?;
            match self.newline {
                Newline::Translated => line.replace_range(line.len() - 1.., "\n"),
                _ => line.extend(has_feed.then_some('\n')),
            }
        }
        Ok(line)
    }
}

/// Reads ahead to the byte that `find_end` finds, and gives the length up to and with it.
fn line_length(vm: &Vm, channel: &mut Channel, find_end: impl Fn(&[u8]) -> Option<usize>) -> Result<usize> {
    let mut searched = 0;
    while channel.fill(vm, searched + 1)? {
        match find_end(&channel.available()[searched..]) {
            Some(at) => return Ok(searched + at + 1),
            None => searched = channel.available().len(),
        }
    }
    Ok(searched)
}

fn attribute(_: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let this = this.expect_native::<File>()?;
    Ok(match (name.as_str(), &this.text) {
        ("closed", _) => Some(this.open_channel().is_err().into()),
        ("mode", _) => Some(this.mode.clone().into()),
        ("name", _) => Some(this.name.clone().into()),
        ("encoding", Some(text)) => Some(text.declared.name().into()),
        ("buffer", Some(_)) => {
            let mode = format!("{}b", this.mode).into();
            Some(Value::native(File {
                channel: this.channel.clone(),
                name: this.name.clone(),
                mode,
                text: None,
            }))
        }
        _ => None,
    })
}

fn is_readable(_: &Vm, this: &File) -> Result<bool> {
    this.open_channel().map(|_| this.mode.contains(['r', '+']))
}

fn is_writable(_: &Vm, this: &File) -> Result<bool> {
    this.open_channel().map(|_| this.mode.contains(['w', 'a', 'x', '+']))
}

fn is_seekable(_: &Vm, this: &File) -> Result<bool> {
    Ok(matches!(this.open_channel()?.device, Device::Disk(_)))
}

fn read(vm: &Vm, this: &File, size: Option<i64>) -> Result<Value> {
    let (channel, most) = (&mut *this.reader(vm)?, size_limit(size));
    if let Some(text) = &this.text {
        return text.read(vm, channel, most).map(Value::from);
    }
    channel.fill(vm, most)?;
    Ok(Value::bytes(channel.take(channel.available().len().min(most))))
}

fn read_line(vm: &Vm, this: &File, size: Option<i64>) -> Result<Value> {
    let (channel, most) = (&mut *this.reader(vm)?, size_limit(size));
    if let Some(text) = &this.text {
        return text.read_line(vm, channel, most).map(Value::from);
    }
    let length = line_length(vm, channel, |bytes| memchr::memchr(b'\n', bytes))?;
    Ok(Value::bytes(channel.take(length.min(most))))
}

fn write(vm: &Vm, this: &File, data: &Value) -> Result<usize> {
    if !is_writable(vm, this)? {
        raise!(OSError, "not writable");
    }
    let mut channel = this.open_channel()?;
    let (text, data) = match (&this.text, data.as_str()) {
        (Some(text), Some(data)) => (text, data),
        (Some(_), None) => raise!(TypeError, "write() argument must be str, not {}", data.type_name()),
        (None, _) => {
            return bytes::expect(data).and_then(|bytes| channel.write(vm, &bytes).map(|()| bytes.len()));
        }
    };
    let (translated, mut codec) = (text.newline.for_output(data), text.codec.get());
    if codec == Codec::Utf8 {
        return channel.write(vm, translated.as_bytes()).map(|()| data.char_count());
    }
    if codec != codec.unmarked() && channel.position()? > 0 {
        codec = codec.unmarked();
    }
    channel.write(vm, &codec.encode(vm, &translated, text.errors)?)?;
    text.codec.set(codec.unmarked());
    Ok(data.char_count())
}

fn flush(vm: &Vm, this: &File) -> Result<()> {
    this.open_channel()?.flush(vm)
}

fn close(vm: &Vm, this: &File) -> Result<()> {
    let mut channel = this.channel.borrow_mut();
    let flushed = channel.flush(vm);
    channel.device = Device::Closed;
    flushed
}

fn seek(_: &Vm, this: &File, offset: i64, whence: i64) -> Result<i64> {
    let position = this.open_channel()?.seek(match whence {
        0 if offset < 0 => raise!(ValueError, "negative seek position {offset}"),
        0 => SeekFrom::Start(offset as u64),
        1 | 2 if offset != 0 && this.text.is_some() => {
            raise!(OSError, "can't do nonzero relative seeks in text")
        }
        1 => SeekFrom::Current(offset),
        2 => SeekFrom::End(offset),
        _ => raise!(ValueError, "invalid whence ({whence}, should be 0, 1 or 2)"),
    })?;
    this.text.iter().filter(|_| position == 0).for_each(|text| text.codec.set(text.declared));
    Ok(position as i64)
}

fn tell(_: &Vm, this: &File) -> Result<i64> {
    Ok(this.open_channel()?.position()? as i64)
}

fn truncate(_: &Vm, this: &File, size: Option<i64>) -> Result<i64> {
    let mut channel = this.open_channel()?;
    let position = channel.seek(SeekFrom::Current(0))? as i64;
    let size = size.unwrap_or(position);
    channel.disk()?.set_len(size as u64).map_err(io_error).map(|()| size)
}
