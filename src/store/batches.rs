//! The table of batches.

use rusqlite::{Connection, OptionalExtension, Row, named_params};
use serde::{Deserialize, Serialize};

use super::columns::{from_json, from_time, parsed, to_json, to_time};
use crate::asset::serde_text::Text;
use crate::asset::{Address, AssetId, Hash};
use crate::books::{Batch, BatchId, BatchState, DAY_MS, Purchase, Spending, Trace, UnixMs};

/// How many lost batches a start looks for on the chain, and how many rolled back.
pub(super) const MOST_ABSENT: u32 = 200;

#[derive(Serialize, Deserialize)]
struct StoredPurchase {
    asset: AssetId,
    label: String,
    decimals: u8,
    quantity: Text<i128>,
    face: Text<i128>,
    worth: Text<i128>,
    cost: Text<u64>,
}

/// Saves `batch` in place of an earlier one with its id, which it returns. A refused batch is no
/// part of the books, and leaves no row.
pub(super) fn replace(
    connection: &Connection,
    batch: &Batch,
    now: UnixMs,
) -> rusqlite::Result<Option<Batch>> {
    let earlier = connection
        .prepare_cached("DELETE FROM batches WHERE id = ? RETURNING *")?
        .query_row([batch.id.0], read_numbered)
        .optional()?;

    // One that was written anew goes to the end.
    let kept_number = match &earlier {
        Some((number, earlier)) if earlier.written_at == batch.written_at => Some(*number),
        _ => None,
    };
    if batch.state != BatchState::Refused {
        insert(connection, kept_number, batch, now)?;
    }
    Ok(earlier.map(|(_, earlier)| earlier))
}

fn insert(
    connection: &Connection,
    number: Option<i64>,
    batch: &Batch,
    now: UnixMs,
) -> rusqlite::Result<()> {
    let purchases: Vec<_> = batch.purchases.iter().map(StoredPurchase::from).collect();
    let sellers = batch.sellers.iter();
    let sellers: Vec<_> = sellers.map(|(who, paid)| (who, Text(paid))).collect();
    let trace = match batch.state {
        BatchState::Final => None,
        _ => Some(to_json(&batch.trace)?),
    };

    let mut statement = connection.prepare_cached(
        "INSERT INTO batches (
             number, id, kind, state, written_at, landed_at, changed_at,
             spent, outlay, offers, sellers, purchases, trace
         ) VALUES (
             :number, :id, :kind, :state, :written_at, :landed_at, :changed_at,
             :spent, :outlay, :offers, :sellers, :purchases, :trace
         )",
    )?;
    statement.execute(named_params! {
        ":number": number,
        ":id": batch.id.0,
        ":kind": batch.kind.name(),
        ":state": batch.state.name(),
        ":written_at": to_time(batch.written_at),
        ":landed_at": batch.landed_at.map(to_time),
        ":changed_at": to_time(batch.landed_at.unwrap_or(now)),
        ":spent": batch.spent.to_string(),
        ":outlay": batch.outlay.to_string(),
        ":offers": batch.offers.to_string(),
        ":sellers": to_json(&sellers)?,
        ":purchases": to_json(&purchases)?,
        ":trace": trace,
    })?;
    Ok(())
}

pub(super) fn forget_trace(connection: &Connection, id: &BatchId) -> rusqlite::Result<()> {
    let mut statement =
        connection.prepare_cached("UPDATE batches SET trace = NULL WHERE id = ?")?;
    statement.execute([id.0])?;
    Ok(())
}

/// Those that are pending or landed, and the latest that went missing within a day and are still
/// looked for. Oldest first.
pub(super) fn open(connection: &Connection, now: UnixMs) -> rusqlite::Result<Vec<Batch>> {
    const ALL: i64 = -1;
    let day_ago = to_time(now.saturating_sub(DAY_MS));
    let mut statement = connection.prepare_cached(
        "SELECT * FROM batches WHERE state = ? AND changed_at >= ? AND trace IS NOT NULL
         ORDER BY changed_at DESC, number DESC LIMIT ?",
    )?;

    let mut numbered = Vec::new();
    for (state, since, most) in [
        (BatchState::Pending, 0, ALL),
        (BatchState::Landed, 0, ALL),
        (BatchState::Lost, day_ago, MOST_ABSENT.into()),
        (BatchState::RolledBack, day_ago, MOST_ABSENT.into()),
    ] {
        for row in statement.query_map((state.name(), since, most), read_numbered)? {
            numbered.push(row?);
        }
    }
    numbered.sort_by_key(|(number, _)| *number);
    Ok(numbered.into_iter().map(|(_, batch)| batch).collect())
}

/// Of the final batches that landed within a day, oldest first.
pub(super) fn final_spendings(
    connection: &Connection,
    now: UnixMs,
) -> rusqlite::Result<Vec<Spending>> {
    let day_ago = to_time(now.saturating_sub(DAY_MS));
    let mut statement = connection.prepare_cached(
        "SELECT landed_at, outlay, sellers FROM batches WHERE state = ? AND changed_at >= ?
         ORDER BY changed_at, number",
    )?;
    let spendings = statement.query_map((BatchState::Final.name(), day_ago), |row| {
        Ok(Spending {
            landed_at: read_landed_at(row)?,
            outlay: parsed(row, "outlay")?,
            sellers: read_sellers(row)?,
        })
    })?;
    spendings.collect()
}

fn read_numbered(row: &Row) -> rusqlite::Result<(i64, Batch)> {
    Ok((row.get("number")?, read_batch(row)?))
}

pub(super) fn read_batch(row: &Row) -> rusqlite::Result<Batch> {
    let purchases: Vec<StoredPurchase> = from_json(row, "purchases")?;
    let trace: Option<Trace> = from_json(row, "trace")?;
    Ok(Batch {
        id: Hash(row.get("id")?),
        kind: row.get("kind")?,
        state: row.get("state")?,
        written_at: from_time(row.get("written_at")?),
        landed_at: read_landed_at(row)?,
        spent: parsed(row, "spent")?,
        outlay: parsed(row, "outlay")?,
        sellers: read_sellers(row)?,
        offers: parsed(row, "offers")?,
        purchases: purchases.into_iter().map(Purchase::from).collect(),
        trace: trace.unwrap_or_default(),
    })
}

fn read_landed_at(row: &Row) -> rusqlite::Result<Option<UnixMs>> {
    let landed_at: Option<i64> = row.get("landed_at")?;
    Ok(landed_at.map(from_time))
}

fn read_sellers(row: &Row) -> rusqlite::Result<Vec<(Address, u64)>> {
    let stored: Vec<(Address, Text<u64>)> = from_json(row, "sellers")?;
    let sellers = stored.into_iter().map(|(who, paid)| (who, paid.0));
    Ok(sellers.collect())
}

impl From<&Purchase> for StoredPurchase {
    fn from(purchase: &Purchase) -> Self {
        Self {
            asset: purchase.asset,
            label: purchase.label.clone(),
            decimals: purchase.decimals,
            quantity: Text(purchase.quantity),
            face: Text(purchase.face),
            worth: Text(purchase.worth),
            cost: Text(purchase.cost),
        }
    }
}

impl From<StoredPurchase> for Purchase {
    fn from(stored: StoredPurchase) -> Self {
        Self {
            asset: stored.asset,
            label: stored.label,
            decimals: stored.decimals,
            quantity: stored.quantity.0,
            face: stored.face.0,
            worth: stored.worth.0,
            cost: stored.cost.0,
        }
    }
}
