//! Finds the header and the separator, and splits the text into rows of cells.

use csv::{ReaderBuilder, StringRecord};

use super::columns::Columns;
use crate::feed::table::lines::Lines;
use crate::feed::table::notes::{Notes, counted};
use crate::feed::table::{TableError, quoted};

const SEPARATORS: [u8; 5] = *b",;\t| ";
const MOST_LINES_ABOVE_HEADER: usize = 100;
const LONGEST_HEADER: usize = 1 << 16;
const NEEDED: &str =
    "a table needs a header with the columns `id`, `fee` or `value`, and `size` or `weight`";

pub(super) struct Layout {
    pub columns: Columns,
    pub separator: u8,
    pub header_line: usize,
    /// The offset of the first byte after the header.
    body: usize,
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// Trimmed cells. Where spaces separate them, a run of spaces is one separator.
fn cells(record: &StringRecord, separator: u8) -> Vec<&str> {
    record
        .iter()
        .filter(|cell| separator != b' ' || !cell.is_empty())
        .map(trim)
        .collect()
}

/// The parser leaves the quotes on a cell that has a space before them.
fn trim(cell: &str) -> &str {
    let unquoted = cell
        .strip_prefix(' ')
        .and_then(|rest| rest.trim().strip_prefix('"')?.strip_suffix('"'));
    unquoted.unwrap_or(cell).trim()
}

/// The separator that Excel's `sep=;` line declares.
fn declared_separator(line: &str) -> Option<u8> {
    let (key, rest) = line.trim_start_matches('"').split_at_checked(4)?;
    rest.bytes()
        .next()
        .filter(|byte| key.eq_ignore_ascii_case("sep=") && byte.is_ascii())
}

impl Layout {
    /// The header is the first line that names the needed columns under some separator.
    pub fn find(text: &str, notes: &mut Notes) -> Result<Self, TableError> {
        let mut separators = SEPARATORS.to_vec();
        let mut nearest: Option<Self> = None;
        let mut titles = Vec::new();
        let mut offset = 0;
        for (line, content) in (1..)
            .zip(text.split_inclusive('\n'))
            .take(MOST_LINES_ABOVE_HEADER)
        {
            let start = offset;
            offset += content.len();
            if let Some(separator) = declared_separator(content) {
                separators.insert(0, separator);
                continue;
            }
            if !content.contains(char::is_alphanumeric) {
                continue;
            }
            for layout in separators
                .iter()
                .filter_map(|&separator| Self::at(text, start, line, separator))
            {
                let lacking = layout.columns.lacking().len();
                if lacking == 0 && !layout.is_prose() {
                    if let Some(&first) = titles.first() {
                        notes.add(
                            first,
                            format!("skipped {} above the header", counted(titles.len(), "line")),
                        );
                    }
                    return Ok(layout);
                }
                if lacking == 1 && !layout.is_prose() {
                    nearest.get_or_insert(layout);
                }
            }
            titles.extend((!content.starts_with('#')).then_some(line));
        }
        Err(nearest.map_or_else(
            || TableError::new(1, format!("this is no table of candidates: {NEEDED}")),
            |Self {
                 columns,
                 header_line,
                 ..
             }| {
                let (lacking, found) = (
                    columns.lacking().concat(),
                    quoted(&columns.names.join(", ")),
                );
                TableError::new(
                    header_line,
                    format!("no {lacking} among the columns {found}; {NEEDED}"),
                )
            },
        ))
    }

    fn at(text: &str, start: usize, header_line: usize, separator: u8) -> Option<Self> {
        let mut reader = reader(
            &text[start..text.floor_char_boundary(start + LONGEST_HEADER)],
            separator,
        );
        let record = reader.records().next()?.ok()?;
        let mut names: Vec<String> = Vec::new();
        for cell in cells(&record, separator) {
            // Mempool dumps start with `# txid fee weight ancestor [ancestor... etc]`.
            match (separator, names.last_mut()) {
                (b' ', None) if cell == "#" => {}
                (b' ', Some(_)) if cell.starts_with('[') && cell.contains("...") => break,
                (b' ', Some(name)) if cell.starts_with(['(', '[']) => name.push_str(cell),
                _ => names.push(cell.to_owned()),
            }
        }
        let body = start + usize::try_from(reader.position().byte()).ok()?;
        Some(Self {
            columns: Columns::new(names),
            separator,
            header_line,
            body,
        })
    }

    /// A title such as "Fee, size and id of each transaction" names the columns too, but between spaces and commas.
    fn is_prose(&self) -> bool {
        self.separator == b' '
            && self
                .columns
                .names
                .iter()
                .any(|name| name.contains([',', ';']) || name == "and")
    }

    /// Visits each row below the header that is not empty, with its line.
    pub fn for_each_row(
        &self,
        text: &str,
        mut visit: impl FnMut(usize, &[&str]) -> Result<(), TableError>,
    ) -> Result<(), TableError> {
        let mut lines = Lines::new(text);
        let mut reader = reader(&text[self.body..], self.separator);
        let mut record = StringRecord::new();
        loop {
            // The parser's own line count is off after CRLF and after empty lines.
            let rest = text[self.body + reader.position().byte() as usize..]
                .trim_start_matches(['\r', '\n']);
            let start = text.len() - rest.len();
            let line = lines.line_at(start);
            if !reader
                .read_record(&mut record)
                .map_err(|error| TableError::new(line, error.to_string()))?
            {
                return Ok(());
            }
            let raw = &text[start..self.body + reader.position().byte() as usize];
            if record.as_slice().contains('\n') && raw.matches('"').count() % 2 == 1 {
                return Err(TableError::new(line, "a quote is opened and never closed"));
            }
            let cells = cells(&record, self.separator);
            if cells.iter().any(|cell| !cell.is_empty()) {
                visit(line, &cells)?;
            }
        }
    }
}
