//! What the names in a header mean.

use crate::feed::table::notes::{Notes, UnusedField};
use crate::feed::table::{TableError, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Id,
    Value,
    Fee,
    Size,
    Parents,
    Token,
    Worth,
    Depth,
    Liability,
    Spends,
}

impl Column {
    /// The columns that hold names. The others hold numbers.
    pub const OF_NAMES: [Self; 4] = [Self::Id, Self::Parents, Self::Token, Self::Spends];
}

/// Where a header has two names of one column, the one that stands earlier here is read.
const NAMES: [(Column, &[&str]); 10] = [
    (
        Column::Id,
        &[
            "txid",
            "txhash",
            "transactionid",
            "transactionhash",
            "id",
            "hash",
            "tx",
            "transaction",
        ],
    ),
    (Column::Value, &["value"]),
    (Column::Fee, &["fee", "fees", "totalfee", "txfee"]),
    (
        Column::Size,
        &["weight", "size", "vsize", "txsize", "bytes"],
    ),
    (
        Column::Parents,
        &[
            "parents",
            "parent",
            "parentids",
            "parenttxids",
            "depends",
            "ancestors",
            "ancestor",
        ],
    ),
    (Column::Token, &["token", "tokens", "asset"]),
    (
        Column::Worth,
        &["worth", "tokenworth", "faceworth", "tokenvalue"],
    ),
    (Column::Depth, &["depth", "tokendepth"]),
    (Column::Liability, &["liability", "liabilities"]),
    (Column::Spends, &["spends", "spend"]),
];
/// What data frames and spreadsheets call a first column that only numbers the rows.
const ROW_NUMBERS: [&str; 6] = ["", "index", "unnamed0", "row", "no", "n"];
const SMALLEST_UNITS: [&str; 14] = [
    "b",
    "byte",
    "bytes",
    "vb",
    "vbytes",
    "wu",
    "units",
    "sat",
    "sats",
    "satoshi",
    "satoshis",
    "lovelace",
    "lovelaces",
    "wei",
];
const LARGER_UNITS: [&str; 11] = [
    "ada", "btc", "mbtc", "eth", "gwei", "usd", "kb", "kib", "kvb", "kwu", "mb",
];
const LARGER_SIGNS: [char; 8] = ['₳', '₿', 'Ξ', '$', '€', '£', '¥', '%'];

/// A header cell in lower case: `Total Fee (sats)` has the name `totalfee` and the unit `sats`.
struct HeaderCell {
    /// Only letters and digits.
    name: String,
    unit: String,
}

/// The column that a header cell names.
#[derive(Clone, Copy, PartialEq, Eq)]
struct ColumnName {
    column: Column,
    /// Where this name stands among the column's `NAMES`.
    rank: usize,
}

impl HeaderCell {
    fn parse(cell: &str) -> Self {
        let cell = cell.trim().to_lowercase();
        let (name, unit) = split_unit(&cell);
        // As in `fee in sats`.
        let name = name
            .strip_suffix(" in")
            .or_else(|| name.strip_suffix("_in"))
            .unwrap_or(name);
        Self {
            name: name
                .chars()
                .filter(|letter| letter.is_alphanumeric())
                .collect(),
            unit: unit.trim_matches([')', ']', ' ']).to_owned(),
        }
    }
}

/// The unit is whatever stands in brackets, or else a last word that is a known unit.
fn split_unit(cell: &str) -> (&str, &str) {
    if let Some(name_and_unit) = cell.split_once(['(', '[']) {
        return name_and_unit;
    }
    let is_unit = |word| SMALLEST_UNITS.contains(&word) || LARGER_UNITS.contains(&word);
    match cell.rsplit_once([' ', '_', '-']) {
        // `# bytes` is a name.
        Some((name, unit)) if name != "#" && is_unit(unit) => (name, unit),
        _ => (cell, ""),
    }
}

fn meaning(cell: &str) -> Option<ColumnName> {
    let name = HeaderCell::parse(cell).name;
    for (column, known_names) in NAMES {
        if let Some(rank) = known_names.iter().position(|&known| known == name) {
            return Some(ColumnName { column, rank });
        }
    }
    None
}

/// A line read as a header.
pub(super) struct CsvHeader {
    pub names: Vec<String>,
    /// For each `Column`, the cell that is read.
    positions: [Option<usize>; NAMES.len()],
}

impl CsvHeader {
    pub fn new(names: Vec<String>) -> Self {
        let mut known = Vec::new();
        for (position, name) in names.iter().enumerate() {
            if let Some(meaning) = meaning(name) {
                known.push((meaning, position));
            }
        }
        known.sort_by_key(|(meaning, _)| meaning.rank);

        let mut positions = [None; NAMES.len()];
        for (meaning, position) in known {
            positions[meaning.column as usize].get_or_insert(position);
        }
        Self { names, positions }
    }

    pub fn position(&self, column: Column) -> Option<usize> {
        self.positions[column as usize]
    }

    pub fn has(&self, column: Column) -> bool {
        self.position(column).is_some()
    }

    /// The column's name as the file spells it, or nothing if it is not there.
    pub fn name(&self, column: Column) -> &str {
        match self.position(column) {
            Some(position) => &self.names[position],
            None => "",
        }
    }

    /// The needed columns that are not there.
    pub fn lacking(&self) -> Vec<&'static str> {
        let mut lacking = Vec::new();
        if !self.has(Column::Id) {
            lacking.push("`id`");
        }
        if !self.has(Column::Value) && !self.has(Column::Fee) {
            lacking.push("`fee` or `value`");
        }
        if !self.has(Column::Size) {
            lacking.push("`size` or `weight`");
        }
        lacking
    }

    /// Refuses a header that would be misread, and notes each column that is not read.
    pub fn review(&self, line: usize, notes: &mut Notes) -> Result<(), TableError> {
        for (position, name) in self.names.iter().enumerate() {
            let Some(named) = meaning(name) else {
                note_unknown_column(line, position, name, notes);
                continue;
            };

            // A value beats a fee.
            let column_read = match named.column {
                Column::Fee if self.has(Column::Value) => Column::Value,
                column => column,
            };
            if self.position(column_read) == Some(position) {
                review_unit(line, named.column, name, notes)?;
                continue;
            }

            let name_read = self.name(column_read);
            let name = quoted(name);
            if meaning(name_read) == Some(named) {
                return Err(TableError::new(
                    line,
                    format!("the column {name} is there twice"),
                ));
            }
            let name_read = quoted(name_read);
            notes.add(
                line,
                format!("read the column {name_read} and ignored {name}"),
            );
        }
        Ok(())
    }
}

fn note_unknown_column(line: usize, position: usize, name: &str, notes: &mut Notes) {
    let numbers_rows = position == 0 && ROW_NUMBERS.contains(&&*HeaderCell::parse(name).name);
    if name.is_empty() || numbers_rows {
        return;
    }
    let known = NAMES.iter().flat_map(|(_, names)| names.iter().copied());
    notes.ignore(line, UnusedField::UnknownColumn, name, known);
}

/// Refuses a rate or a larger unit, and notes a unit that is not known.
fn review_unit(
    line: usize,
    column: Column,
    name: &str,
    notes: &mut Notes,
) -> Result<(), TableError> {
    if Column::OF_NAMES.contains(&column) {
        return Ok(());
    }

    let unit = HeaderCell::parse(name).unit;
    let is_larger = name.contains(LARGER_SIGNS) || LARGER_UNITS.contains(&unit.as_str());
    let is_rate = unit.contains('/') || unit.contains("per ");
    let name = quoted(name);
    if is_larger || is_rate {
        let cause = format!(
            "the column {name} must be in the smallest unit, such as lovelace, satoshis or bytes"
        );
        return Err(TableError::new(line, cause));
    }

    if !unit.is_empty() && !SMALLEST_UNITS.contains(&unit.as_str()) {
        notes.add(
            line,
            format!("took the column {name} to be in the smallest unit"),
        );
    }
    Ok(())
}
