//! The mempool's filter: terms such as `djed`, `token:DJED`, `size>1000` and `!chosen`, all of which must hold.

use std::cmp::Ordering;
use std::str::FromStr;

use super::columns::{Cell, Column, Row};
use crate::asset::parse_amount;
use crate::text::{clean, suggestion};

const OPERATORS: [(&str, &[Ordering]); 7] = [
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("<=", &[Ordering::Less, Ordering::Equal]),
    ("!=", &[Ordering::Less, Ordering::Greater]),
    (">", &[Ordering::Greater]),
    ("<", &[Ordering::Less]),
    ("=", &[Ordering::Equal]),
    (":", &[Ordering::Equal]),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Filter {
    pub text: String,
    /// Each with whether it is negated.
    terms: Vec<(bool, Term)>,
}

#[derive(Clone, Debug, PartialEq)]
enum Term {
    Anywhere(String),
    Kind(String),
    /// A whole word: the start of an id or a verdict, or a token's label.
    Is(Column, String),
    Compares(Column, &'static [Ordering], f64),
}

impl Filter {
    pub(super) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub(super) fn passes(&self, row: Row) -> bool {
        self.terms
            .iter()
            .all(|(is_negated, term)| term.holds(row) != *is_negated)
    }
}

impl Term {
    fn holds(&self, row: Row) -> bool {
        let bid = row.bid();
        match self {
            Self::Anywhere(part) => {
                let mut texts = [&*bid.id, bid.kind.name(), row.verdict()]
                    .into_iter()
                    .chain(row.token_labels());
                texts.any(|text| text.to_lowercase().contains(part))
            }
            Self::Kind(kind) => bid.kind.name() == kind,
            Self::Is(Column::Token, label) => row
                .token_labels()
                .any(|known| known.to_lowercase() == *label),
            Self::Is(column, start) => {
                matches!(row.cell(*column), Cell::Text(text) if text.to_lowercase().replace(' ', "-").starts_with(start))
            }
            Self::Compares(column, orders, number) => {
                matches!(row.cell(*column), Cell::Number(own) if orders.contains(&own.total_cmp(number)))
            }
        }
    }

    /// Also says whether the operator negates it.
    fn parse(word: &str) -> Result<(bool, Self), String> {
        let found = word.char_indices().find_map(|(at, _)| {
            Some((
                at,
                OPERATORS
                    .iter()
                    .find(|(sign, _)| word[at..].starts_with(sign))?,
            ))
        });
        let Some((at, (sign, orders))) = found else {
            return Ok((false, Self::Anywhere(word.into())));
        };
        let (field, value) = (&word[..at], &word[at + sign.len()..]);
        let column = Column::ALL
            .into_iter()
            .find(|column| column.names().contains(&field));
        if column.is_none() && field != "kind" {
            let known = Column::ALL
                .iter()
                .flat_map(|column| column.names())
                .chain(&["kind"])
                .copied();
            let hint = suggestion(field, known).map_or_else(
                || "use a column's heading".into(),
                |known| format!("did you mean {known}?"),
            );
            return Err(format!("there is no field `{}`; {hint}", clean(field, 20)));
        }
        if value.is_empty() {
            return Err(format!(
                "`{field}{sign}` needs a value, with no space before it"
            ));
        }
        match column {
            Some(column) if !column.is_text() => Ok((
                false,
                Self::Compares(column, orders, number(column, value)?),
            )),
            _ if sign.contains(['<', '>']) => {
                Err(format!("`{field}` is text; write {field}:value"))
            }
            Some(column) => Ok((*sign == "!=", Self::Is(column, value.into()))),
            None => Ok((*sign == "!=", Self::Kind(value.into()))),
        }
    }
}

fn number(column: Column, text: &str) -> Result<f64, String> {
    if column.is_money() {
        let (sign, magnitude) = text
            .strip_prefix('-')
            .map_or((1.0, text), |magnitude| (-1.0, magnitude));
        return parse_amount(magnitude)
            .map(|amount| sign * amount as f64 + 0.0)
            .map_err(|error| error.to_string());
    }
    let number = text
        .trim_end_matches('%')
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite());
    number.ok_or_else(|| format!("`{}` is not a number", clean(text, 20)))
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_lowercase();
        let terms = lower.split_whitespace().map(|word| {
            let bare = word
                .strip_prefix(['!', '-'])
                .filter(|bare| !bare.is_empty());
            Term::parse(bare.unwrap_or(word))
                .map(|(is_negated, term)| (is_negated != bare.is_some(), term))
        });
        Ok(Self {
            text: text.trim().into(),
            terms: terms.collect::<Result<_, _>>()?,
        })
    }
}
