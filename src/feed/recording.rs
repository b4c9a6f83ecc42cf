//! Recordings: a header line, and then an event on each line.

use std::io::{self, BufRead, BufReader, Cursor, Read, Write};
use std::sync::Arc;

use encoding_rs::WINDOWS_1252;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Event, FeedError, Located, Origin};
use crate::text::{
    LfReader, check_format, clean, is_comment_key, is_comment_line, json_error_cause,
};

pub(super) const FORMAT_NAME: &str = "babeltop-recording";
const FORMAT: &str = "babeltop-recording/1";
const LONGEST_LINE: u64 = 64 << 20;
/// Escapes can double the length of a table's text, which must fit on one line.
const LARGEST_RECORDED_TABLE: u64 = LONGEST_LINE / 2;
/// Below this a float holds every whole number exactly, and is printed with all of its digits.
const EXACT_FLOATS_BELOW: f64 = 1e15;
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
        if text.len() as u64 > LARGEST_RECORDED_TABLE {
            return Err(FeedError(format!(
                "a table of more than {} MiB cannot be recorded",
                LARGEST_RECORDED_TABLE >> 20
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

/// Gives the events of a recording. An error is its last item.
pub(super) struct Reader {
    input: BufReader<Box<dyn Read + Send>>,
    /// It names the line that was read last.
    origin: Origin,
    line: Vec<u8>,
    has_ended: bool,
    has_noted_encoding: bool,
    /// It is given before the next event.
    pending_note: Option<String>,
}

impl Reader {
    pub(super) fn open(
        name: Arc<str>,
        input: Box<dyn BufRead + Send>,
    ) -> Result<(Header, Self), FeedError> {
        let mut reader = Self {
            input: BufReader::with_capacity(READ_AT_ONCE, input),
            origin: Origin {
                source: name,
                line: Some(0),
            },
            line: Vec::new(),
            has_ended: false,
            has_noted_encoding: false,
            pending_note: None,
        };

        reader
            .read_line()
            .map_err(|error| reader.origin.error(error))?;
        let header: Header = reader.parse().map_err(|error| reader.line_error(&error))?;
        check_format(header.format.as_deref(), FORMAT)
            .map_err(|cause| reader.origin.error(cause))?;
        Ok((header, reader))
    }

    /// Reads the next line that is no blank or comment. At the end, the line is left empty.
    fn read_line(&mut self) -> io::Result<()> {
        loop {
            self.origin.line = self.origin.line.map(|line| line + 1);
            let mut read = self.read_to_lf();
            if self.holds_several_lines() {
                self.reread_with_cr_as_line_end();
                read = self.read_to_lf();
            }

            let length = read?;
            if length as u64 > LONGEST_LINE {
                return Err(io::Error::other(format!(
                    "the line is longer than {} MiB",
                    LONGEST_LINE >> 20
                )));
            }
            let line = self.line.trim_ascii_start();
            let is_passed_over = line.is_empty() || is_comment_line(line);
            if length == 0 || !is_passed_over {
                return Ok(());
            }
        }
    }

    fn read_to_lf(&mut self) -> io::Result<usize> {
        self.line.clear();
        let mut limited = self.input.by_ref().take(LONGEST_LINE + 1);
        limited.read_until(b'\n', &mut self.line)
    }

    /// Whether bare CRs end lines in what was read. Within one JSON value they are white space.
    fn holds_several_lines(&self) -> bool {
        self.line.trim_ascii_end().contains(&b'\r')
            && serde_json::from_slice::<IgnoredAny>(&self.line).is_err()
    }

    /// This happens at most once, since no CR comes through afterwards.
    fn reread_with_cr_as_line_end(&mut self) {
        let line = Cursor::new(std::mem::take(&mut self.line));
        let rest = std::mem::replace(&mut self.input, BufReader::new(Box::new(io::empty())));
        let converted = LfReader::new(line.chain(rest));
        self.input = BufReader::with_capacity(READ_AT_ONCE, Box::new(converted));
    }

    /// A line that fails is tried again as an editor or a data frame may have left it. If that
    /// fails too, the first error stands.
    fn parse<T: DeserializeOwned>(&mut self) -> serde_json::Result<T> {
        match serde_json::from_slice(&self.line) {
            Ok(parsed) => Ok(parsed),
            Err(error) => self.parse_edited().ok_or(error),
        }
    }

    fn parse_edited<T: DeserializeOwned>(&mut self) -> Option<T> {
        if let Ok(text) = str::from_utf8(&self.line) {
            return parse_tidied(text);
        }

        let (text, _) = WINDOWS_1252.decode_without_bom_handling(&self.line);
        let parsed = parse_tidied(&text)?;
        if !self.has_noted_encoding {
            self.has_noted_encoding = true;
            let note = "this is not UTF-8, so such lines are read as Windows-1252";
            self.pending_note = Some(self.origin.error(note).0);
        }
        Some(parsed)
    }

    fn line_error(&self, error: &serde_json::Error) -> FeedError {
        let cause = clean(&json_error_cause(error), 300);
        if error.is_data() {
            return self.origin.error(cause);
        }
        let column = error.column();
        self.origin
            .error(format_args!("not JSON: {cause} at column {column}"))
    }

    /// Whether the line failed because its writer was stopped. A crash of the machine can leave
    /// zeros where the end of the file was never written.
    fn is_cut_short(&self, error: &serde_json::Error) -> bool {
        let is_last_line = !self.line.ends_with(b"\n");
        let stops_early = error.is_eof() || self.line.ends_with(&[0]);
        is_last_line && stops_early && !error.is_data()
    }

    fn cut_short_note(&self) -> Item {
        let note = "the recording is cut short here; the events before it are used";
        Item::Note(self.origin.error(note).0)
    }

    fn read_item(&mut self) -> Result<Option<Item>, FeedError> {
        match self.read_line() {
            Ok(()) if self.line.is_empty() => return Ok(None),
            Ok(()) => {}
            // That is how a compressed recording ends when its writer was killed.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Ok(Some(self.cut_short_note()));
            }
            Err(error) => return Err(self.origin.error(error)),
        }

        match self.parse::<Event>() {
            Ok(event) => {
                let origin = self.origin.clone();
                Ok(Some(Item::Event(Box::new(Located { origin, event }))))
            }
            Err(error) if self.is_cut_short(&error) => Ok(Some(self.cut_short_note())),
            Err(error) => Err(self.line_error(&error)),
        }
    }
}

impl Iterator for Reader {
    type Item = Result<Item, FeedError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(note) = self.pending_note.take() {
            return Some(Ok(Item::Note(note)));
        }
        if self.has_ended {
            return None;
        }

        let item = self.read_item();
        self.has_ended = !matches!(item, Ok(Some(Item::Event(_))));
        item.transpose()
    }
}

fn parse_tidied<T: DeserializeOwned>(line: &str) -> Option<T> {
    let mut value = serde_json::from_str(line).ok()?;
    tidy(&mut value);
    serde_json::from_value(value).ok()
}

/// Removes comments, and turns `900.0` into 900 where a float cannot have lost a digit.
fn tidy(value: &mut Value) {
    match value {
        Value::Array(items) => {
            for item in items {
                tidy(item);
            }
        }
        Value::Object(members) => {
            members.retain(|key, member| !is_comment(key, member));
            for member in members.values_mut() {
                tidy(member);
            }
        }
        _ => {
            if let Some(number) = value.as_f64()
                && number.fract() == 0.0
                && number.abs() < EXACT_FLOATS_BELOW
            {
                *value = Value::from(number as i64);
            }
        }
    }
}

/// A budget may be named like a comment, but then it has a number. The header has a `description`
/// of its own.
fn is_comment(key: &str, value: &Value) -> bool {
    let is_number = match value {
        Value::String(text) => text.trim().parse::<f64>().is_ok(),
        other => other.is_number(),
    };
    is_comment_key(key) && key != "description" && !is_number
}
