//! The mempool's columns, and what each holds for a row. Drawing, sorting and filtering all read
//! them here.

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
pub(super) struct ListRow<'a> {
    pub view: &'a View,
    pub buyers: &'a Buyers,
    /// From 0.
    pub rank: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum CellValue<'a> {
    Empty,
    Number(f64),
    Text(&'a str),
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

    pub(super) fn heading(self) -> &'static str {
        self.names()[0]
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|column| column.names().contains(&name))
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Id | Self::Token | Self::Verdict)
    }

    pub(super) fn is_money(self) -> bool {
        matches!(self, Self::Face | Self::Value | Self::Liability)
    }

    /// A table has no buyers and no clock, and without tokens nothing diminishes.
    pub(super) fn of(view: &View) -> impl Iterator<Item = Self> + Clone {
        let is_table = view.valued.ledger.is_none();
        let has_tokens = !view.valued.tokens.is_empty();
        Self::ALL.into_iter().filter(move |column| match column {
            Self::Coverage | Self::Age => !is_table,
            Self::Token | Self::Face => !is_table || has_tokens,
            _ => true,
        })
    }
}

impl<'a> ListRow<'a> {
    pub(super) fn ranked(self) -> Ranked {
        self.view.ranking[self.rank]
    }

    pub(super) fn bid(self) -> &'a Bid {
        &self.view.valued.bids[self.ranked().bid]
    }

    pub(super) fn token_labels(self) -> impl Iterator<Item = &'a str> {
        let tokens = &self.view.valued.tokens;
        let offered = self.bid().tokens.iter();
        offered.map(move |offered| tokens[offered.token].label.as_str())
    }

    pub(super) fn cell(self, column: Column) -> CellValue<'a> {
        let bid = self.bid();
        match column {
            Column::Rank => CellValue::Number(self.rank as f64 + 1.0),
            Column::Id => CellValue::Text(&bid.id),
            Column::Token => CellValue::Text(self.token_labels().next().unwrap_or(bid.kind.name())),
            Column::Face => CellValue::Number(bid.face() as f64),
            Column::Value => CellValue::Number(self.ranked().diminished as f64),
            Column::PerByte => CellValue::Number(self.ranked().per_byte),
            Column::Size => CellValue::Number(bid.size as f64),
            Column::Liability => CellValue::Number(bid.liability as f64),
            Column::Coverage => match self.coverage() {
                Some(percent) => CellValue::Number(percent.into()),
                None => CellValue::Empty,
            },
            Column::Age => match self.age() {
                Some(ticks) => CellValue::Number(ticks as f64),
                None => CellValue::Empty,
            },
            Column::Verdict => CellValue::Text(self.verdict()),
        }
    }

    /// In ticks.
    fn age(self) -> Option<u64> {
        let arrived = self.bid().entry.as_ref()?.arrived;
        let now = self.view.valued.ledger.as_ref()?.tick;
        Some(now.saturating_sub(arrived))
    }

    /// The percentage of buyers who would take it. Only an offer has one.
    pub(super) fn coverage(self) -> Option<u8> {
        let bid = self.bid();
        if bid.liability == 0 {
            return None;
        }

        let mut amounts = Vec::new();
        for offered in &bid.tokens {
            let token = &self.view.valued.tokens[offered.token];
            if let Some(asset) = token.asset {
                amounts.push((asset, offered.quantity, token.terms.decimals));
            }
        }
        self.buyers.coverage(&amounts, bid.liability)
    }

    /// Whether the verdict is "chosen" or "pinned".
    pub(super) fn is_taken(self) -> bool {
        let is_chosen = match &self.view.block {
            Ok(block) => block.is_chosen(self.ranked().bid),
            Err(_) => false,
        };
        is_chosen || self.is_pinned()
    }

    /// Chosen, or why not. Empty while there is no block.
    pub(super) fn verdict(self) -> &'static str {
        if self.is_pinned() {
            return "pinned";
        }
        let Ok(block) = &self.view.block else {
            return "";
        };
        match block.why_not(self.ranked().bid) {
            Some(why) => why.reason.label(),
            None => "chosen",
        }
    }

    fn is_pinned(self) -> bool {
        self.view.tuning.pinned.contains(&self.bid().id)
    }
}

impl CellValue<'_> {
    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).unwrap_or(Ordering::Equal)
    }
}
