//! The books as CSV: a row for each batch and token. Each column of money adds up to the totals.

use std::io::{self, Write};

use serde::Serialize;

use crate::asset::AssetId;
use crate::books::{Batch, BatchId, Purchase};
use crate::cli::output::emit;
use crate::store::{Store, shown_time};

const HEADINGS: [&str; 15] = [
    "batch",
    "kind",
    "state",
    "written_at",
    "landed_at",
    "asset",
    "token",
    "decimals",
    "quantity",
    "cost",
    "other_spent",
    "spent",
    "face",
    "worth_when_bought",
    "profit_when_bought",
];

/// A cell that begins with one of these is a formula to some spreadsheet.
const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// A spreadsheet that is set to another separator begins a cell after one of these.
const SEPARATORS: [char; 3] = [';', ',', '\t'];

/// Its fields are in the order of [`HEADINGS`].
#[derive(Clone, Default, Serialize)]
struct SpreadsheetRow {
    batch: BatchId,
    kind: &'static str,
    state: &'static str,
    written_at: String,
    landed_at: Option<String>,
    asset: Option<AssetId>,
    token: String,
    decimals: Option<u8>,
    quantity: i128,
    cost: i128,
    other_spent: i128,
    spent: i128,
    face: i128,
    worth_when_bought: i128,
    profit_when_bought: i128,
}

/// It holds one batch in memory at a time.
pub(super) fn emit_csv(store: &Store) -> anyhow::Result<()> {
    let mut reading = Ok(());
    emit(None, |out| {
        let mut csv = csv::WriterBuilder::new()
            .has_headers(false)
            .from_writer(out);
        csv.write_record(HEADINGS).map_err(to_io_error)?;
        match store.visit_batches(|batch| write_batch(batch, &mut csv)) {
            Ok(writing) => writing?,
            Err(error) => reading = Err(error),
        }
        csv.flush()
    })?;
    Ok(reading?)
}

fn write_batch(batch: &Batch, csv: &mut csv::Writer<impl Write>) -> io::Result<()> {
    for row in rows_of(batch) {
        csv.serialize(row).map_err(to_io_error)?;
    }
    Ok(())
}

/// The crate's own conversion hides a closed pipe, which is no failure.
fn to_io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => io::Error::other(error),
    }
}

/// A batch that is not on the chain moved nothing, so its amounts are zero.
fn rows_of(batch: &Batch) -> Vec<SpreadsheetRow> {
    let blank = SpreadsheetRow {
        batch: batch.id,
        kind: batch.kind.name(),
        state: batch.state.name(),
        written_at: shown_time(batch.written_at),
        landed_at: batch.landed_at.map(shown_time),
        ..SpreadsheetRow::default()
    };
    let is_on_chain = batch.state.is_on_chain();

    let mut rows = Vec::new();
    for purchase in &batch.purchases {
        let mut row = blank.clone();
        row.name_token(purchase);
        if is_on_chain {
            row.count(purchase);
        }
        rows.push(row);
    }
    if rows.is_empty() {
        rows.push(blank);
    }

    if is_on_chain {
        let on_tokens: i128 = rows.iter().map(|row| row.cost).sum();
        rows[0].other_spent = batch.spent - on_tokens;
    }
    for row in &mut rows {
        row.spent = row.cost + row.other_spent;
        row.profit_when_bought = row.worth_when_bought - row.spent;
    }
    rows
}

impl SpreadsheetRow {
    fn name_token(&mut self, purchase: &Purchase) {
        self.asset = Some(purchase.asset);
        self.token = as_plain_text(&purchase.label);
        self.decimals = Some(purchase.decimals);
    }

    fn count(&mut self, purchase: &Purchase) {
        self.quantity = purchase.quantity;
        self.cost = purchase.cost.into();
        self.face = purchase.face;
        self.worth_when_bought = purchase.worth;
    }
}

/// Puts an apostrophe before each sign at which a spreadsheet could begin a formula.
fn as_plain_text(label: &str) -> String {
    let mut plain = String::with_capacity(label.len());
    let mut may_begin_cell = true;
    for character in label.chars() {
        if may_begin_cell && FORMULA_SIGNS.contains(&character) {
            plain.push('\'');
        }
        plain.push(character);

        let is_skipped = character.is_whitespace() || character == '"';
        may_begin_cell = SEPARATORS.contains(&character) || (may_begin_cell && is_skipped);
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::as_plain_text;

    #[test]
    fn a_token_s_name_never_begins_a_formula() {
        for (label, cell) in [
            ("DJED", "DJED"),
            ("A-B@1f3a", "A-B@1f3a"),
            ("=1+1", "'=1+1"),
            ("@1f3a", "'@1f3a"),
            (" -2", " '-2"),
            ("＋2", "'＋2"),
            ("a;\"=1", "a;\"'=1"),
        ] {
            assert_eq!(as_plain_text(label), cell);
        }
    }
}
