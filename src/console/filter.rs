//! The mempool's filter: terms such as `djed`, `token:DJED`, `size>1000` and `!chosen`, all of
//! which must hold.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::str::FromStr;

use super::columns::{CellValue, Column, ListRow};
use crate::asset::{ParseError, parse_amount};
use crate::text::{clean, suggestion};

/// The one field that has no column.
const KIND: &str = "kind";

/// Each sign with the orderings that satisfy it. A sign stands before those that it begins with.
const OPERATORS: [(&str, &[Ordering]); 7] = [
    (">=", &[Greater, Equal]),
    ("<=", &[Less, Equal]),
    ("!=", &[Less, Greater]),
    (">", &[Greater]),
    ("<", &[Less]),
    ("=", &[Equal]),
    (":", &[Equal]),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Filter {
    pub text: String,
    terms: Vec<FilterTerm>,
}

/// Its texts are in lower case.
#[derive(Clone, Debug, PartialEq)]
enum FilterTerm {
    Not(Box<Self>),
    /// A part of the id, the kind, the verdict or a token's label.
    Anywhere(String),
    Kind(String),
    /// The whole label of one of the tokens.
    Token(String),
    StartsWith(Column, String),
    Compares {
        column: Column,
        accepted: &'static [Ordering],
        number: f64,
    },
}

/// A word such as `size>1000`, split at its operator.
struct FieldComparison<'a> {
    field: &'a str,
    sign: &'static str,
    accepted: &'static [Ordering],
    value: &'a str,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum RowFilterError {
    #[error("there is no field `{}`; {}", clean(.0, 20), field_hint(.0))]
    UnknownField(String),
    #[error("`{field}{sign}` needs a value, with no space before it")]
    NoValue { field: String, sign: &'static str },
    #[error("`{field}` is text; write {field}:value")]
    TextHasNoOrder { field: String },
    #[error("`{}` is not a number", clean(.0, 20))]
    NotANumber(String),
    #[error(transparent)]
    NotAnAmount(#[from] ParseError),
}

fn field_hint(unknown: &str) -> String {
    let column_names = Column::ALL.iter().flat_map(|column| column.names());
    match suggestion(unknown, column_names.copied().chain([KIND])) {
        Some(known) => format!("did you mean {known}?"),
        None => "use a column's heading".into(),
    }
}

impl Filter {
    pub(super) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub(super) fn passes(&self, row: ListRow) -> bool {
        self.terms.iter().all(|term| term.holds(row))
    }
}

impl FromStr for Filter {
    type Err = RowFilterError;

    fn from_str(text: &str) -> Result<Self, RowFilterError> {
        let mut terms = Vec::new();
        for word in text.to_lowercase().split_whitespace() {
            let term = match word.strip_prefix(['!', '-']) {
                Some(rest) if !rest.is_empty() => FilterTerm::parse(rest)?.negated(),
                _ => FilterTerm::parse(word)?,
            };
            terms.push(term);
        }
        Ok(Self {
            text: text.trim().into(),
            terms,
        })
    }
}

impl FilterTerm {
    fn parse(word: &str) -> Result<Self, RowFilterError> {
        match FieldComparison::split(word) {
            Some(comparison) => comparison.term(),
            None => Ok(Self::Anywhere(word.into())),
        }
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    fn holds(&self, row: ListRow) -> bool {
        let bid = row.bid();
        match self {
            Self::Not(term) => !term.holds(row),
            Self::Anywhere(part) => {
                let has_part = |text: &str| text.to_lowercase().contains(part);
                has_part(&bid.id)
                    || has_part(bid.kind.name())
                    || has_part(row.verdict())
                    || row.token_labels().any(has_part)
            }
            Self::Kind(kind) => bid.kind.name() == kind,
            Self::Token(label) => row.token_labels().any(|own| own.to_lowercase() == *label),
            Self::StartsWith(column, start) => match row.cell(*column) {
                // A term can hold no space, so `no rate` is typed `no-rate`.
                CellValue::Text(text) => text.to_lowercase().replace(' ', "-").starts_with(start),
                _ => false,
            },
            Self::Compares {
                column,
                accepted,
                number,
            } => match row.cell(*column) {
                CellValue::Number(own) => accepted.contains(&own.total_cmp(number)),
                _ => false,
            },
        }
    }
}

impl<'a> FieldComparison<'a> {
    fn split(word: &'a str) -> Option<Self> {
        for (offset, _) in word.char_indices() {
            let (field, rest) = word.split_at(offset);
            for (sign, accepted) in OPERATORS {
                if let Some(value) = rest.strip_prefix(sign) {
                    return Some(Self {
                        field,
                        sign,
                        accepted,
                        value,
                    });
                }
            }
        }
        None
    }

    fn term(&self) -> Result<FilterTerm, RowFilterError> {
        let column = Column::named(self.field);
        if column.is_none() && self.field != KIND {
            return Err(RowFilterError::UnknownField(self.field.into()));
        }
        if self.value.is_empty() {
            return Err(RowFilterError::NoValue {
                field: self.field.into(),
                sign: self.sign,
            });
        }

        let equality = match column {
            None => FilterTerm::Kind(self.value.into()),
            Some(Column::Token) => FilterTerm::Token(self.value.into()),
            Some(column) if column.is_text() => FilterTerm::StartsWith(column, self.value.into()),
            Some(column) => return self.numeric_term(column),
        };
        match self.sign {
            "=" | ":" => Ok(equality),
            "!=" => Ok(equality.negated()),
            _ => Err(RowFilterError::TextHasNoOrder {
                field: self.field.into(),
            }),
        }
    }

    fn numeric_term(&self, column: Column) -> Result<FilterTerm, RowFilterError> {
        let number = if column.is_money() {
            parse_signed_amount(self.value)? as f64
        } else {
            parse_number(self.value)?
        };
        Ok(FilterTerm::Compares {
            column,
            accepted: self.accepted,
            number,
        })
    }
}

fn parse_signed_amount(text: &str) -> Result<i128, ParseError> {
    match text.strip_prefix('-') {
        Some(magnitude) => Ok(-i128::from(parse_amount(magnitude)?)),
        None => Ok(i128::from(parse_amount(text)?)),
    }
}

fn parse_number(text: &str) -> Result<f64, RowFilterError> {
    match text.trim_end_matches('%').parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err(RowFilterError::NotANumber(text.into())),
    }
}
