//! A list of hex as a spreadsheet or a data frame saves it: with a title, a header, and other columns beside it.

use super::bare_hex;

/// An id has this many digits, and every transaction has more.
const ID_DIGITS: usize = 64;
const MOST_LINES_ABOVE: usize = 20;

/// The plain list, each item on the line where it stood; `None` if `text` is no such sheet.
///
/// A row without exactly one item is left as it is, for the reader to refuse.
pub(crate) fn hex_column(text: &str) -> Option<String> {
    let first = text
        .lines()
        .take(MOST_LINES_ABOVE)
        .position(|line| long_cells(line).next().is_some())?;
    let begins_an_array = |item: &str| {
        ["82", "83", "84", "85", "9f", "9F"]
            .iter()
            .any(|head| item.starts_with(head))
    };
    item_of(text.lines().nth(first)?).filter(|item| begins_an_array(item))?;
    let lines = text
        .lines()
        .enumerate()
        .map(|(at, line)| match item_of(line) {
            None if at < first || !line.contains(char::is_alphanumeric) => "",
            item => item.unwrap_or(line),
        });
    Some(lines.collect::<Vec<_>>().join("\n"))
}

fn item_of(line: &str) -> Option<&str> {
    let mut cells = long_cells(line);
    cells.next().filter(|_| cells.next().is_none())
}

/// The cells that are too long for an id, and mostly hex. A slip in one is for the reader to name.
fn long_cells(line: &str) -> impl Iterator<Item = &str> {
    let is_long = |cell: &&str| {
        cell.len() > ID_DIGITS + 8
            && cell.bytes().filter(u8::is_ascii_hexdigit).count() * 10 > cell.len() * 9
    };
    line.split([',', ';', '\t', '|', ' '])
        .map(bare_hex)
        .filter(is_long)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_column_is_found_and_a_row_without_an_item_is_kept_for_its_error() {
        let (tx, id) = ("84".repeat(50), "84".repeat(32));
        let sheet = format!("sep=;\nPending\n;id;cbor\n0;{id};\"{tx}\";\n;;\n1;{id};8.4E+99\n");
        assert_eq!(
            hex_column(&sheet).unwrap(),
            format!("\n\n\n{tx}\n\n1;{id};8.4E+99")
        );
        assert_eq!(hex_column(&format!("id,size\n{id},5\n")), None);
    }
}
