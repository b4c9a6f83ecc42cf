//! Recordings: a header line, and then an event on each line.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::Arc;

use encoding_rs::WINDOWS_1252;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Event, FeedError, Located, Origin};
use crate::text::{check_format, clean};

pub(super) const FORMAT_NAME: &str = "babeltop-recording";
const FORMAT: &str = "babeltop-recording/1";
const LONGEST_LINE: u64 = 64 << 20;
/// All that a pipe holds, so that its writer is woken seldom.
const READ_AT_ONCE: usize = 64 << 10;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Header {
    format: Option<String>,
    #[serde(default)]
    pub description: String,
    /// The built-in demo key has funds here, and signs when the operator gives no key.
    #[serde(default)]
    pub demo_key: bool,
    /// A table has no events, so a recording of one is its text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) table: Option<String>,
}

impl Header {
    pub(crate) fn new(description: String, demo_key: bool) -> Self {
        Self {
            format: Some(FORMAT.into()),
            description,
            demo_key,
            table: None,
        }
    }

    pub(crate) fn of_table(text: String) -> Result<Self, FeedError> {
        if text.len() as u64 > LONGEST_LINE / 2 {
            return Err(FeedError(format!(
                "a table of more than {} MiB cannot be recorded",
                LONGEST_LINE >> 21
            )));
        }
        Ok(Self {
            table: Some(text),
            ..Self::new("A table".into(), false)
        })
    }
}

/// Writes the header or an event with one call, so that a line is whole or is the last.
pub(crate) fn write_line(out: &mut impl Write, line: &impl Serialize) -> io::Result<()> {
    let mut bytes = serde_json::to_vec(line)?;
    bytes.push(b'\n');
    out.write_all(&bytes)
}

/// What a line of a recording gave.
pub(crate) enum Item {
    Event(Box<Located>),
    /// Something that the operator should be told.
    Note(String),
}

pub(super) struct Reader {
    input: BufReader<Box<dyn BufRead + Send>>,
    origin: Origin,
    line: Vec<u8>,
    ended: bool,
    is_legacy: bool,
    note: Option<String>,
}

impl Reader {
    pub(super) fn open(
        name: Arc<str>,
        input: Box<dyn BufRead + Send>,
    ) -> Result<(Header, Self), FeedError> {
        let input = BufReader::with_capacity(READ_AT_ONCE, input);
        let mut reader = Self {
            input,
            origin: Origin {
                source: name,
                line: Some(0),
            },
            line: Vec::new(),
            ended: false,
            is_legacy: false,
            note: None,
        };
        reader
            .read_line()
            .map_err(|error| reader.origin.error(error))?;
        let header: Header = reader.parse().map_err(|error| reader.fault(&error))?;
        check_format(header.format.as_deref(), FORMAT)
            .map_err(|cause| reader.origin.error(cause))?;
        Ok((header, reader))
    }

    /// Reads the next line that is not blank. At the end, the line is left empty.
    fn read_line(&mut self) -> io::Result<()> {
        loop {
            self.line.clear();
            self.origin.line = self.origin.line.map(|line| line + 1);
            let length = self
                .input
                .by_ref()
                .take(LONGEST_LINE + 1)
                .read_until(b'\n', &mut self.line)?;
            if length as u64 > LONGEST_LINE {
                return Err(io::Error::other(format!(
                    "the line is longer than {} MiB",
                    LONGEST_LINE >> 20
                )));
            }
            if length == 0 || !self.line.trim_ascii().is_empty() {
                return Ok(());
            }
        }
    }

    /// A line that fails is tried again as an editor or a data frame may have left it. If that fails too, the first error stands.
    fn parse<T: DeserializeOwned>(&mut self) -> serde_json::Result<T> {
        serde_json::from_slice(&self.line).or_else(|error| {
            let utf8 = str::from_utf8(&self.line).ok();
            let text = utf8.map_or_else(
                || WINDOWS_1252.decode_without_bom_handling(&self.line).0,
                Into::into,
            );
            let read = serde_json::from_str(&text)
                .map(with_whole_numbers)
                .and_then(serde_json::from_value)
                .or(Err(error))?;
            if utf8.is_none() && !std::mem::replace(&mut self.is_legacy, true) {
                self.note = Some(
                    self.origin
                        .error("this is not UTF-8, so such lines are read as Windows-1252")
                        .0,
                );
            }
            Ok(read)
        })
    }

    fn fault(&self, error: &serde_json::Error) -> FeedError {
        let message = error.to_string();
        let cause = clean(
            message
                .rsplit_once(" at line ")
                .map_or(&message, |(cause, _)| cause),
            300,
        );
        match error.is_data() {
            true => self.origin.error(cause),
            false => self.origin.error(format_args!(
                "not JSON: {cause} at column {}",
                error.column()
            )),
        }
    }

    fn cut_short(&self) -> Item {
        Item::Note(
            self.origin
                .error("the recording is cut short here; the events before it are used")
                .0,
        )
    }
}

/// `900.0` becomes 900, where a float cannot have lost a digit.
fn with_whole_numbers(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(with_whole_numbers).collect(),
        Value::Object(fields) => fields
            .into_iter()
            .map(|(key, value)| (key, with_whole_numbers(value)))
            .collect(),
        _ => value
            .as_f64()
            .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
            .map_or(value, |number| (number as i64).into()),
    }
}

impl Iterator for Reader {
    type Item = Result<Item, FeedError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(note) = self.note.take() {
            return Some(Ok(Item::Note(note)));
        }
        if std::mem::replace(&mut self.ended, true) {
            return None;
        }
        match self.read_line() {
            // That is how a compressed recording ends when its writer was killed.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Some(Ok(self.cut_short()));
            }
            Err(error) => return Some(Err(self.origin.error(error))),
            Ok(()) => {}
        }
        if self.line.is_empty() {
            return None;
        }
        Some(match self.parse::<Event>() {
            Ok(event) => {
                self.ended = false;
                Ok(Item::Event(Box::new(Located {
                    origin: self.origin.clone(),
                    event,
                })))
            }
            Err(error)
                if !error.is_data()
                    && !self.line.ends_with(b"\n")
                    && (error.is_eof() || self.line.ends_with(&[0])) =>
            {
                Ok(self.cut_short())
            }
            Err(error) => Err(self.fault(&error)),
        })
    }
}
