//! Checks the export of a table's block, which has a selection and no transactions.

use std::collections::HashMap;

use super::check_summary;
use super::fault::{BadSelection, ExportFault, agree};
use crate::builder::error::describe_fault;
use crate::builder::{BlockLimits, Claim, ValuedPool};

/// How much of an id that the table lacks is shown.
const UNKNOWN_ID_CHARS: usize = 80;

/// The selection obeys the limits and the table's parents and rivals, and is worth what it says.
pub(crate) fn verify_selection(
    claim: &Claim,
    table: &ValuedPool,
    limits: BlockLimits,
) -> Result<(), ExportFault> {
    let selected = selected_candidates(claim, table)?;

    let mut problem = table.problem.clone();
    problem.set_block_size(limits.block_size);
    problem.set_reserve(limits.reserve);
    let totals = problem
        .evaluate(&selected)
        .map_err(|fault| BadSelection::Infeasible(describe_fault(&fault, table)))?;

    agree("`size`", claim.size, totals.size)?;
    agree("`reserve_used`", claim.reserve_used.0, totals.reserve_used)?;
    agree("`utility`", claim.utility.0, totals.utility)?;
    Ok(check_summary(claim)?)
}

/// A table has one candidate for each bid, so the two have the same index.
fn selected_candidates(claim: &Claim, table: &ValuedPool) -> Result<Vec<usize>, BadSelection> {
    let ids = table.bids.iter().map(|bid| &*bid.id);
    let candidates: HashMap<&str, usize> = ids.zip(0..).collect();

    let mut selected = Vec::with_capacity(claim.selected.len());
    for id in &claim.selected {
        let Some(&candidate) = candidates.get(id.as_str()) else {
            let shown = crate::text::clean(id, UNKNOWN_ID_CHARS);
            return Err(BadSelection::UnknownCandidate(shown));
        };
        selected.push(candidate);
    }
    Ok(selected)
}
