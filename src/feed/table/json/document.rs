//! JSON read one level at a time as slices of the file, so that numbers keep their digits and
//! every value knows its line.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::feed::table::lines::LineCounter;
use crate::feed::table::number::{self, Notation, NumberError};
use crate::feed::table::{MOST_QUOTED_CHARS, TableError, quoted};
use crate::text::{clean, is_comment_key, json_error_cause};

/// Lines longer than this were written by a program, and a message needs the column too.
const LONG_LINE: usize = 200;
/// Enough for a candidate, so that its list of members never grows.
const USUAL_MEMBERS: usize = 8;

/// A key of an object, and its value.
pub(super) type Member<'a> = (Cow<'a, str>, &'a RawValue);

/// A value with its members, kept so that one as long as the file is split only once.
pub(super) struct SplitValue<'a> {
    pub value: &'a RawValue,
    /// Empty if it is no object.
    pub members: Vec<Member<'a>>,
}

/// A string that is borrowed unless it has escapes.
#[derive(serde::Deserialize)]
struct JsonString<'a>(#[serde(borrow)] Cow<'a, str>);

/// An object's members in the file's order, with any repeats. It is its own visitor.
struct MemberList<'a>(Vec<Member<'a>>);

impl<'a> Deserialize<'a> for MemberList<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(MemberList(Vec::with_capacity(USUAL_MEMBERS)))
    }
}

impl<'a> Visitor<'a> for MemberList<'a> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some((JsonString(key), value)) = map.next_entry()? {
            self.0.push((key, value));
        }
        Ok(self)
    }
}

#[derive(Clone, Copy)]
pub(super) enum JsonType {
    Object,
    List,
    String,
}

impl JsonType {
    pub fn is_type_of(self, value: &RawValue) -> bool {
        let opening = match self {
            Self::Object => '{',
            Self::List => '[',
            Self::String => '"',
        };
        value.get().starts_with(opening)
    }

    fn phrase(self) -> &'static str {
        match self {
            Self::Object => "an object",
            Self::List => "a list",
            Self::String => "a string",
        }
    }
}

pub(super) fn is_null(value: &RawValue) -> bool {
    value.get() == "null"
}

/// The value of `key`, where it is there and not null.
pub(super) fn find<'a>(members: &[Member<'a>], key: &str) -> Option<&'a RawValue> {
    let &(_, value) = members.iter().find(|(name, _)| name == key)?;
    (!is_null(value)).then_some(value)
}

/// Whether a member is a comment whatever it stands among: it has a comment's key, and a value that
/// is neither an object nor a number.
fn is_comment((key, value): &Member) -> bool {
    is_comment_key(key) && !JsonType::Object.is_type_of(value) && !is_numeric(value)
}

/// Whether it is written as a number, bare or in a string, even if it is no valid amount.
pub(super) fn is_numeric(value: &RawValue) -> bool {
    let text = match serde_json::from_str(value.get()) {
        Ok(JsonString(text)) => text,
        Err(_) => Cow::Borrowed(value.get()),
    };
    number::parse::<i128>(&text, Notation::Typed) != Err(NumberError::Malformed)
}

/// Every `value` given to a method must be a part of this document. `what` names it in an error.
pub(super) struct Document<'a> {
    text: &'a str,
    lines: RefCell<LineCounter<'a>>,
}

impl<'a> Document<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            text,
            lines: RefCell::new(LineCounter::new(text)),
        }
    }

    /// Checks the syntax of the whole text, and gives its outermost value.
    pub fn root(&self) -> Result<SplitValue<'a>, TableError> {
        let value = serde_json::from_str(self.text).map_err(|error| self.syntax_error(&error))?;
        self.split(value)
    }

    fn syntax_error(&self, error: &serde_json::Error) -> TableError {
        let mut cause = cause_of(error);
        // The parser only names what it expected after the comma.
        if self.is_at_trailing_comma(error) {
            cause = "trailing comma".into();
        }
        let column = error.column();
        TableError::new(
            error.line(),
            format!("invalid JSON at column {column}: {cause}"),
        )
    }

    fn is_at_trailing_comma(&self, error: &serde_json::Error) -> bool {
        let lines_above = self
            .text
            .split_inclusive('\n')
            .take(error.line().saturating_sub(1));
        let line_start: usize = lines_above.map(str::len).sum();
        let read = self
            .text
            .get(..line_start + error.column())
            .unwrap_or_default();
        read.strip_suffix(['}', ']'])
            .is_some_and(|before| before.trim_end().ends_with(','))
    }

    pub fn split(&self, value: &'a RawValue) -> Result<SplitValue<'a>, TableError> {
        let members = if JsonType::Object.is_type_of(value) {
            self.object("the file", value)?
        } else {
            Vec::new()
        };
        Ok(SplitValue { value, members })
    }

    fn offset(&self, value: &RawValue) -> usize {
        value.get().as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn line(&self, value: &RawValue) -> usize {
        self.lines.borrow_mut().line_at(self.offset(value))
    }

    pub fn error(&self, value: &RawValue, mut cause: String) -> TableError {
        let before = &self.text[..self.offset(value)];
        let before_on_line = before.rsplit('\n').next().unwrap_or_default();
        let column = before_on_line.chars().count() + 1;
        if column > LONG_LINE {
            cause += &format!(" (column {column})");
        }
        TableError::new(self.line(value), cause)
    }

    pub fn expect_type(
        &self,
        what: &str,
        value: &RawValue,
        expected: JsonType,
    ) -> Result<(), TableError> {
        if expected.is_type_of(value) {
            return Ok(());
        }
        let what = clean(what, MOST_QUOTED_CHARS);
        let found = quoted(value.get());
        let cause = format!("{what} must be {}, not {found}", expected.phrase());
        Err(self.error(value, cause))
    }

    fn parse<T: Deserialize<'a>>(
        &self,
        what: &str,
        value: &'a RawValue,
        expected: JsonType,
    ) -> Result<T, TableError> {
        self.expect_type(what, value, expected)?;
        serde_json::from_str(value.get())
            .map_err(|error| self.error(value, format!("invalid JSON: {}", cause_of(&error))))
    }

    /// The members of an object, in the file's order. Only a comment's key may come twice.
    pub fn object(&self, what: &str, value: &'a RawValue) -> Result<Vec<Member<'a>>, TableError> {
        let MemberList(members) = self.parse(what, value, JsonType::Object)?;
        if let Some((key, value)) = repeated_member(&members) {
            return Err(self.error(value, format!("the key {} is given twice", quoted(key))));
        }
        Ok(members)
    }

    pub fn list(&self, what: &str, value: &'a RawValue) -> Result<Vec<&'a RawValue>, TableError> {
        self.parse(what, value, JsonType::List)
    }

    /// A string, or the digits of a whole number that is used as one.
    pub fn name(&self, what: &str, value: &'a RawValue) -> Result<Cow<'a, str>, TableError> {
        if value.get().bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(Cow::Borrowed(value.get()));
        }
        let JsonString(name) = self.parse(what, value, JsonType::String)?;
        Ok(name)
    }

    /// A whole number, bare or in a string.
    pub fn amount<T: TryFrom<i128>>(
        &self,
        what: &str,
        value: &'a RawValue,
    ) -> Result<T, TableError> {
        self.number(what, value, number::parse)
    }

    /// An amount of bitcoin, bare or in a string, in satoshis.
    pub fn satoshis(&self, what: &str, value: &'a RawValue) -> Result<i64, TableError> {
        self.number(what, value, |text, _| number::parse_bitcoin(text))
    }

    fn number<T>(
        &self,
        what: &str,
        value: &'a RawValue,
        parse: impl Fn(&str, Notation) -> Result<T, NumberError>,
    ) -> Result<T, TableError> {
        let (text, notation) = if JsonType::String.is_type_of(value) {
            (self.name(what, value)?, Notation::Typed)
        } else {
            (Cow::Borrowed(value.get()), Notation::Json)
        };
        parse(&text, notation).map_err(|cause| {
            let what = clean(what, MOST_QUOTED_CHARS);
            self.error(value, format!("{what} {} {cause}", quoted(&text)))
        })
    }
}

/// The later of two members that have one key and are no comments.
fn repeated_member<'m, 'a>(members: &'m [Member<'a>]) -> Option<&'m Member<'a>> {
    if members.len() < 2 {
        return None;
    }

    // Lengths are compared first because that is quicker. The sort is stable.
    let mut sorted: Vec<&Member> = members.iter().collect();
    sorted.sort_by_key(|&(key, _)| (key.len(), key));
    sorted
        .chunk_by(|(first_key, _), (second_key, _)| first_key == second_key)
        .filter(|same_key| same_key.len() > 1)
        .find_map(|same_key| {
            same_key
                .iter()
                .copied()
                .filter(|member| !is_comment(member))
                .nth(1)
        })
}

fn cause_of(error: &serde_json::Error) -> String {
    clean(&json_error_cause(error), 120)
}
