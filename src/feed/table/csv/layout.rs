//! Finds the header and the separator, and splits the text into rows of cells.

use csv::{ReaderBuilder, StringRecord};

use super::cells::CsvRow;
use super::columns::{Column, CsvHeader};
use crate::feed::table::lines::LineCounter;
use crate::feed::table::notes::{Notes, counted};
use crate::feed::table::{TableError, quoted};

const SEPARATORS: [u8; 5] = *b",;\t| ";
const MOST_LINES_ABOVE_HEADER: usize = 100;
const LONGEST_HEADER: usize = 1 << 16;
const NEEDED: &str =
    "a table needs a header with the columns `id`, `fee` or `value`, and `size` or `weight`";

pub(super) struct CsvLayout {
    pub header: CsvHeader,
    pub header_line: usize,
    separator: u8,
    /// The offset of the first byte after the header.
    body_start: usize,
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
    let (key, rest) = line
        .trim_start_matches('"')
        .split_at_checked("sep=".len())?;
    if !key.eq_ignore_ascii_case("sep=") {
        return None;
    }
    rest.bytes().next().filter(u8::is_ascii)
}

/// The names in a header whose cells are separated by spaces. Mempool dumps start with
/// `# txid fee weight ancestor [ancestor... etc]`.
fn names_between_spaces(words: Vec<&str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in words {
        let is_bracketed = word.starts_with(['(', '[']);
        let is_et_cetera = word.starts_with('[') && word.contains("...");
        match names.last_mut() {
            None if word == "#" => {}
            Some(_) if is_et_cetera => break,
            Some(name) if is_bracketed => name.push_str(word),
            _ => names.push(word.to_owned()),
        }
    }
    names
}

impl CsvLayout {
    /// The header is the first line that names the needed columns under some separator.
    pub fn find(text: &str, notes: &mut Notes) -> Result<Self, TableError> {
        let mut separators = SEPARATORS.to_vec();
        let mut near_miss = None;
        let mut title_lines = Vec::new();
        let mut offset = 0;

        let contents = text.split_inclusive('\n').take(MOST_LINES_ABOVE_HEADER);
        for (line, content) in (1..).zip(contents) {
            let line_start = offset;
            offset += content.len();
            if let Some(separator) = declared_separator(content) {
                separators.insert(0, separator);
                continue;
            }
            if !content.contains(char::is_alphanumeric) {
                continue;
            }

            for &separator in &separators {
                let Some(layout) = Self::with_header_at(text, line_start, line, separator) else {
                    continue;
                };
                match layout.header.lacking().len() {
                    _ if layout.is_prose() => {}
                    0 => {
                        note_titles(&title_lines, notes);
                        return Ok(layout);
                    }
                    1 if near_miss.is_none() => near_miss = Some(layout),
                    _ => {}
                }
            }
            if !content.starts_with('#') {
                title_lines.push(line);
            }
        }

        Err(match near_miss {
            Some(layout) => layout.lacking_column_error(),
            None => TableError::new(1, format!("this is no table of candidates: {NEEDED}")),
        })
    }

    /// The layout that `text` would have if its header began at the offset `start`.
    fn with_header_at(text: &str, start: usize, header_line: usize, separator: u8) -> Option<Self> {
        let end = text.floor_char_boundary(start + LONGEST_HEADER);
        let mut reader = reader(&text[start..end], separator);
        let record = reader.records().next()?.ok()?;

        let cells = cells(&record, separator);
        let names = if separator == b' ' {
            names_between_spaces(cells)
        } else {
            cells.into_iter().map(String::from).collect()
        };
        Some(Self {
            header: CsvHeader::new(names),
            header_line,
            separator,
            body_start: start + bytes_read(&reader),
        })
    }

    /// A title such as "Fee, size and id of each transaction" names the columns too, if it is split
    /// at its spaces.
    fn is_prose(&self) -> bool {
        let is_of_sentence = |name: &String| name.contains([',', ';']) || name == "and";
        self.separator == b' ' && self.header.names.iter().any(is_of_sentence)
    }

    fn lacking_column_error(&self) -> TableError {
        let lacking = self.header.lacking().concat();
        let found = quoted(&self.header.names.join(", "));
        let cause = format!("no {lacking} among the columns {found}; {NEEDED}");
        TableError::new(self.header_line, cause)
    }

    /// Whether the cells past the header's end are further parents. Between commas they may as well
    /// come from a number such as `1,500`.
    pub fn has_open_ended_parents(&self) -> bool {
        let last = self.header.names.len() - 1;
        self.separator != b',' && self.header.position(Column::Parents) == Some(last)
    }

    /// Visits each row below the header that is not empty.
    pub fn visit_rows(
        &self,
        text: &str,
        mut visit: impl FnMut(&CsvRow) -> Result<(), TableError>,
    ) -> Result<(), TableError> {
        let mut lines = LineCounter::new(text);
        let mut reader = reader(&text[self.body_start..], self.separator);
        let mut record = StringRecord::new();
        loop {
            // The parser's own line count is off after CRLF and after empty lines.
            let unread = &text[self.body_start + bytes_read(&reader)..];
            let row_start = text.len() - unread.trim_start_matches(['\r', '\n']).len();
            let line = lines.line_at(row_start);

            let has_row = reader
                .read_record(&mut record)
                .map_err(|error| TableError::new(line, error.to_string()))?;
            if !has_row {
                return Ok(());
            }

            let written = &text[row_start..self.body_start + bytes_read(&reader)];
            let spans_lines = record.as_slice().contains('\n');
            if spans_lines && written.matches('"').count() % 2 == 1 {
                return Err(TableError::new(line, "a quote is opened and never closed"));
            }

            let cells = cells(&record, self.separator);
            if cells.iter().any(|cell| !cell.is_empty()) {
                visit(&CsvRow {
                    line,
                    cells: &cells,
                    header: &self.header,
                })?;
            }
        }
    }
}

fn bytes_read(reader: &csv::Reader<&[u8]>) -> usize {
    reader.position().byte() as usize
}

fn note_titles(title_lines: &[usize], notes: &mut Notes) {
    if let Some(&first) = title_lines.first() {
        let lines = counted(title_lines.len(), "line");
        notes.add(first, format!("skipped {lines} above the header"));
    }
}
