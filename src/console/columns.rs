//! The mempool's columns, and what each holds for a row. Drawing, sorting and filtering all read them here.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::builder::{Bid, Ranked};
use crate::engine::View;
use crate::market::Buyers;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Column {
    #[default]
    Rank,
    Id,
    Token,
    Face,
    Value,
    PerByte,
    Size,
    Liability,
    Coverage,
    Age,
    Verdict,
}

/// One candidate of a view.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub view: &'a View,
    pub buyers: &'a Buyers,
    /// From 0.
    pub rank: usize,
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Cell<'a> {
    Empty,
    Number(f64),
    Text(Cow<'a, str>),
}

impl Column {
    pub(super) const ALL: [Self; 11] = [
        Self::Rank,
        Self::Id,
        Self::Token,
        Self::Face,
        Self::Value,
        Self::PerByte,
        Self::Size,
        Self::Liability,
        Self::Coverage,
        Self::Age,
        Self::Verdict,
    ];

    /// Its heading, and then the other names that a filter may use.
    pub(super) fn names(self) -> &'static [&'static str] {
        match self {
            Self::Rank => &["rank"],
            Self::Id => &["id", "txid"],
            Self::Token => &["token"],
            Self::Face => &["face"],
            Self::Value => &["value", "diminished"],
            Self::PerByte => &["/byte", "perbyte"],
            Self::Size => &["size"],
            Self::Liability => &["owes", "liability"],
            Self::Coverage => &["cov", "coverage"],
            Self::Age => &["age"],
            Self::Verdict => &["block", "why", "reason"],
        }
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Id | Self::Token | Self::Verdict)
    }

    pub(super) fn is_money(self) -> bool {
        matches!(self, Self::Face | Self::Value | Self::Liability)
    }

    /// A table has no buyers and no clock, and without tokens nothing diminishes.
    pub(super) fn of(view: &View) -> impl Iterator<Item = Self> + Clone {
        Self::ALL.into_iter().filter(|column| match column {
            Self::Coverage | Self::Age => view.valued.ledger.is_some(),
            Self::Token | Self::Face => {
                view.valued.ledger.is_some() || !view.valued.tokens.is_empty()
            }
            _ => true,
        })
    }
}

impl<'a> Row<'a> {
    pub(super) fn ranked(self) -> Ranked {
        self.view.ranking[self.rank]
    }

    pub(super) fn bid(self) -> &'a Bid {
        &self.view.valued.bids[self.ranked().bid]
    }

    pub(super) fn token_labels(self) -> impl Iterator<Item = &'a str> {
        self.bid()
            .tokens
            .iter()
            .map(move |offered| self.view.valued.tokens[offered.token].label.as_str())
    }

    pub(super) fn cell(self, column: Column) -> Cell<'a> {
        let (bid, valued) = (self.bid(), &self.view.valued);
        let number = match column {
            Column::Id => return Cell::Text((*bid.id).into()),
            Column::Token => {
                return Cell::Text(self.token_labels().next().unwrap_or(bid.kind.name()).into());
            }
            Column::Verdict => return Cell::Text(self.verdict().into()),
            Column::Rank => Some(self.rank as f64 + 1.0),
            Column::Face => Some(bid.face() as f64),
            Column::Value => Some(self.ranked().diminished as f64),
            Column::PerByte => Some(self.ranked().per_byte),
            Column::Size => Some(bid.size as f64),
            Column::Liability => Some(bid.liability as f64),
            Column::Coverage => self.coverage().map(f64::from),
            Column::Age => bid
                .entry
                .as_ref()
                .zip(valued.ledger.as_ref())
                .map(|(entry, on)| on.tick.saturating_sub(entry.arrived) as f64),
        };
        number.map_or(Cell::Empty, Cell::Number)
    }

    pub(super) fn coverage(self) -> Option<u8> {
        let bid = Some(self.bid()).filter(|bid| bid.liability > 0)?;
        let offered = bid.tokens.iter().filter_map(|offered| {
            let token = &self.view.valued.tokens[offered.token];
            Some((token.asset?, offered.quantity, token.terms.decimals))
        });
        self.buyers
            .coverage(&offered.collect::<Vec<_>>(), bid.liability)
    }

    /// Chosen, or why not.
    pub(super) fn verdict(self) -> &'static str {
        if self.view.tuning.pinned.contains(&self.bid().id) {
            return "pinned";
        }
        self.view.block.as_ref().map_or("", |block| {
            block
                .why_not(self.ranked().bid)
                .map_or("chosen", |why| why.reason.label())
        })
    }
}

impl Cell<'_> {
    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }
}
