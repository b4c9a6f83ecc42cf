//! A list of hex as a spreadsheet or a data frame saves it: with a title, a header, and other
//! columns beside it.

use super::item::bare_hex;
use crate::text::with_bare_cr_as_lf;

pub(super) const CELL_SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// Room for an id's 64 digits and an output's index. Every transaction is longer.
const LONGEST_ID: usize = 72;
const MOST_LINES_ABOVE: usize = 20;
/// How the CBOR array of a transaction or an envelope begins, in hex.
const ARRAY_HEADS: [&str; 6] = ["82", "83", "84", "85", "9f", "9F"];

/// The plain list, each item on the line where it stood; `None` if `text` is no such sheet.
///
/// A row without exactly one item is left as it is, for the reader to refuse.
pub(crate) fn hex_column(text: &str) -> Option<String> {
    let text = with_bare_cr_as_lf(text);
    let (first_row, first_line) = text
        .lines()
        .take(MOST_LINES_ABOVE)
        .enumerate()
        .find(|(_, line)| long_cells(line).next().is_some())?;
    let first_item = only_item(first_line)?;
    if !ARRAY_HEADS.iter().any(|head| first_item.starts_with(head)) {
        return None;
    }

    let mut list = Vec::new();
    for (row, line) in text.lines().enumerate() {
        let is_empty = !line.contains(char::is_alphanumeric);
        if row < first_row || is_empty {
            list.push("");
        } else {
            list.push(only_item(line).unwrap_or(line));
        }
    }
    Some(list.join("\n"))
}

fn only_item(line: &str) -> Option<&str> {
    let mut cells = long_cells(line);
    match (cells.next(), cells.next()) {
        (Some(item), None) => Some(item),
        _ => None,
    }
}

/// The cells that are too long for an id, and mostly hex. A slip in one is for the reader to name.
fn long_cells(line: &str) -> impl Iterator<Item = &str> {
    line.split(CELL_SEPARATORS)
        .map(bare_hex)
        .filter(|cell| cell.len() > LONGEST_ID && is_mostly_hex(cell))
}

/// More than nine tenths.
fn is_mostly_hex(cell: &str) -> bool {
    let digits = cell.bytes().filter(u8::is_ascii_hexdigit).count();
    digits * 10 > cell.len() * 9
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_column_is_found_and_a_row_without_an_item_is_kept_for_its_error() {
        let tx = "84".repeat(50);
        let id = "84".repeat(32);
        let sheet = format!("sep=;\nPending\n;id;cbor\n0;{id};\"{tx}\";\n;;\n1;{id};8.4E+99\n");
        assert_eq!(
            hex_column(&sheet).unwrap(),
            format!("\n\n\n{tx}\n\n1;{id};8.4E+99")
        );
        assert_eq!(hex_column(&format!("id,size\n{id},5\n")), None);
    }
}
