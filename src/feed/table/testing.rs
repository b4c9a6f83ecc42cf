//! What the tests of the table readers share.

use super::Table;

/// Each candidate's id, value, size and parents, as in `b pays 1500 for 20 after [0, 2]`.
pub(super) fn rows(table: &Table) -> Vec<String> {
    let mut rows = Vec::new();
    for (index, id) in table.ids.iter().enumerate() {
        let candidate = table.problem.candidate(index);
        let mut row = format!("{id} pays {} for {}", candidate.value, candidate.size);
        if !candidate.parents.is_empty() {
            row += &format!(" after {:?}", candidate.parents);
        }
        rows.push(row);
    }
    rows
}
