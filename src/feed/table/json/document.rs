//! JSON read one level at a time as slices of the file, so that numbers keep their digits and
//! every value knows its line.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::feed::table::lines::Lines;
use crate::feed::table::number::{self, Notation};
use crate::feed::table::{TableError, quoted};
use crate::text::clean;

/// Lines longer than this were written by a program, and a message needs the column too.
const LONG_LINE: usize = 200;

pub(super) type Entry<'a> = (Cow<'a, str>, &'a RawValue);

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

struct Object<'a>(Vec<Entry<'a>>);

impl<'a> Deserialize<'a> for Object<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::with_capacity(8)))
    }
}

impl<'a> Visitor<'a> for Object<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some((Text(key), value)) = map.next_entry()? {
            self.0.push((key, value));
        }
        Ok(self)
    }
}

pub(super) fn is_null(value: &RawValue) -> bool {
    value.get() == "null"
}

/// Every `value` given to a method must be a part of this document.
pub(super) struct Document<'a> {
    text: &'a str,
    lines: RefCell<Lines<'a>>,
}

impl<'a> Document<'a> {
    /// Checks the syntax of the whole text, and gives its outermost value.
    pub fn open(text: &'a str) -> Result<(Self, &'a RawValue), TableError> {
        let root = serde_json::from_str(text).map_err(|error| {
            TableError::new(
                error.line(),
                format!(
                    "invalid JSON at column {}: {}",
                    error.column(),
                    cause_of(&error)
                ),
            )
        })?;
        Ok((
            Self {
                text,
                lines: RefCell::new(Lines::new(text)),
            },
            root,
        ))
    }

    fn offset(&self, value: &RawValue) -> usize {
        value.get().as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn line(&self, value: &RawValue) -> usize {
        self.lines.borrow_mut().line_at(self.offset(value))
    }

    pub fn error(&self, value: &RawValue, cause: String) -> TableError {
        let before = self.text[..self.offset(value)]
            .rsplit('\n')
            .next()
            .unwrap_or_default();
        let column = before.chars().count() + 1;
        TableError::new(
            self.line(value),
            if column > LONG_LINE {
                format!("{cause} (column {column})")
            } else {
                cause
            },
        )
    }

    fn parse<T: Deserialize<'a>>(
        &self,
        what: &str,
        value: &'a RawValue,
        start: char,
        shape: &str,
    ) -> Result<T, TableError> {
        if !value.get().starts_with(start) {
            return Err(self.error(
                value,
                format!(
                    "{} must be {shape}, not {}",
                    clean(what, 72),
                    quoted(value.get())
                ),
            ));
        }
        serde_json::from_str(value.get())
            .map_err(|error| self.error(value, format!("invalid JSON: {}", cause_of(&error))))
    }

    /// The entries of an object, in the file's order. A key that comes twice is an error.
    pub fn object(&self, what: &str, value: &'a RawValue) -> Result<Vec<Entry<'a>>, TableError> {
        let Object(entries) = self.parse(what, value, '{', "an object")?;
        if entries.len() > 1 {
            let mut sorted: Vec<&Entry> = entries.iter().collect();
            sorted.sort_by_key(|(key, _)| (key.len(), key));
            if let Some([_, (key, value)]) = sorted
                .array_windows()
                .find(|[first, second]| first.0 == second.0)
            {
                return Err(self.error(value, format!("the key {} is given twice", quoted(key))));
            }
        }
        Ok(entries)
    }

    pub fn list(&self, what: &str, value: &'a RawValue) -> Result<Vec<&'a RawValue>, TableError> {
        self.parse(what, value, '[', "a list")
    }

    /// A string, or the digits of a whole number that is used as one.
    pub fn name(&self, what: &str, value: &'a RawValue) -> Result<Cow<'a, str>, TableError> {
        if value.get().bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(Cow::Borrowed(value.get()));
        }
        self.parse(what, value, '"', "a string")
            .map(|Text(name)| name)
    }

    /// A whole number, bare or in a string.
    pub fn amount<T: TryFrom<i128>>(
        &self,
        what: &str,
        value: &'a RawValue,
    ) -> Result<T, TableError> {
        let (text, notation) = if value.get().starts_with('"') {
            (self.name(what, value)?, Notation::Typed)
        } else {
            (Cow::Borrowed(value.get()), Notation::Json)
        };
        number::parse(&text, notation).map_err(|cause| {
            self.error(
                value,
                format!("{} {} {cause}", clean(what, 72), quoted(&text)),
            )
        })
    }
}

/// The parser's message without its position.
fn cause_of(error: &serde_json::Error) -> String {
    let message = error.to_string();
    clean(
        message
            .rsplit_once(" at line ")
            .map_or(&message, |(cause, _)| cause),
        120,
    )
}
