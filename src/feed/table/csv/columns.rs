//! What the names in a header mean.

use crate::feed::table::notes::Notes;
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

/// A header cell as a bare name and a unit: `Total Fee (sats)` is `totalfee` and `sats`.
fn split_unit(cell: &str) -> (String, String) {
    let cell = cell.trim().to_lowercase();
    let is_unit = |word: &str| SMALLEST_UNITS.contains(&word) || LARGER_UNITS.contains(&word);
    let (name, unit) = cell
        .split_once(['(', '['])
        .or_else(|| {
            cell.rsplit_once([' ', '_', '-'])
                .filter(|(name, unit)| *name != "#" && is_unit(unit))
        })
        .unwrap_or((&cell, ""));
    let name = name
        .strip_suffix(" in")
        .or_else(|| name.strip_suffix("_in"))
        .unwrap_or(name);
    (
        name.chars()
            .filter(|letter| letter.is_alphanumeric())
            .collect(),
        unit.trim_matches([')', ']', ' ']).to_owned(),
    )
}

/// The column that a header cell names, and that name's rank.
fn meaning(cell: &str) -> Option<(Column, usize)> {
    let (name, _) = split_unit(cell);
    NAMES
        .iter()
        .find_map(|&(column, names)| Some((column, names.iter().position(|&known| known == name)?)))
}

/// A line read as a header.
pub(super) struct Columns {
    pub names: Vec<String>,
    places: [Option<usize>; NAMES.len()],
}

impl Columns {
    pub fn new(names: Vec<String>) -> Self {
        let mut named: Vec<_> = names
            .iter()
            .enumerate()
            .filter_map(|(at, name)| Some((meaning(name)?, at)))
            .collect();
        named.sort_by_key(|&((_, rank), _)| rank);
        let mut places = [None; NAMES.len()];
        for ((column, _), place) in named {
            places[column as usize].get_or_insert(place);
        }
        Self { names, places }
    }

    pub fn place(&self, column: Column) -> Option<usize> {
        self.places[column as usize]
    }

    /// The needed columns that are not there.
    pub fn lacking(&self) -> Vec<&'static str> {
        let needed = [
            (self.place(Column::Id), "`id`"),
            (
                self.place(Column::Value).or(self.place(Column::Fee)),
                "`fee` or `value`",
            ),
            (self.place(Column::Size), "`size` or `weight`"),
        ];
        needed
            .into_iter()
            .filter(|(place, _)| place.is_none())
            .map(|(_, names)| names)
            .collect()
    }

    /// Refuses a header that would be misread, and notes each column that is not read.
    pub fn review(&self, line: usize, notes: &mut Notes) -> Result<(), TableError> {
        for (place, name) in self.names.iter().enumerate() {
            let Some((column, _)) = meaning(name) else {
                let (bare, _) = split_unit(name);
                if !(name.is_empty() || place == 0 && ROW_NUMBERS.contains(&bare.as_str())) {
                    let known = NAMES.iter().flat_map(|(_, names)| names.iter().copied());
                    notes.ignored(line, "unknown column", name, known);
                }
                continue;
            };
            let overridden = self.place(Column::Value).filter(|_| column == Column::Fee);
            let read = overridden.or(self.place(column)).unwrap_or(place);
            if read == place {
                review_unit(line, column, name, notes)?;
            } else if meaning(&self.names[read]) == meaning(name) {
                return Err(TableError::new(
                    line,
                    format!("the column {} is there twice", quoted(name)),
                ));
            } else {
                notes.add(
                    line,
                    format!(
                        "read the column {} and ignored {}",
                        quoted(&self.names[read]),
                        quoted(name)
                    ),
                );
            }
        }
        Ok(())
    }
}

fn review_unit(
    line: usize,
    column: Column,
    name: &str,
    notes: &mut Notes,
) -> Result<(), TableError> {
    let (_, unit) = split_unit(name);
    let is_text = matches!(
        column,
        Column::Id | Column::Parents | Column::Token | Column::Spends
    );
    let has_sign = name.contains(LARGER_SIGNS);
    if is_text || (!has_sign && (unit.is_empty() || SMALLEST_UNITS.contains(&unit.as_str()))) {
        return Ok(());
    }
    if has_sign
        || LARGER_UNITS.contains(&unit.as_str())
        || unit.contains('/')
        || unit.contains("per ")
    {
        let cause = format!(
            "the column {} must be in the smallest unit, such as lovelace, satoshis or bytes",
            quoted(name)
        );
        return Err(TableError::new(line, cause));
    }
    notes.add(
        line,
        format!(
            "took the column {} to be in the smallest unit",
            quoted(name)
        ),
    );
    Ok(())
}
