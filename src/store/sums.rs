//! The sums for each day and for all time. They change in the same transaction as their batches,
//! by the arithmetic of [`Totals`].

use rusqlite::{Connection, OptionalExtension, Row, named_params};

use super::columns::parsed;
use crate::asset::AssetId;
use crate::books::{Batch, DAY_MS, TokenTotal, Totals, UnixMs};

#[derive(Clone, Copy, Debug)]
pub(super) enum Period {
    AllTime,
    /// The UTC day of this time.
    DayOf(UnixMs),
}

impl Period {
    fn key(self) -> i64 {
        match self {
            Self::AllTime => -1,
            Self::DayOf(time) => (time / DAY_MS).cast_signed(),
        }
    }
}

pub(super) fn add(connection: &Connection, batch: &Batch) -> rusqlite::Result<()> {
    count(connection, batch, Totals::add)
}

pub(super) fn remove(connection: &Connection, batch: &Batch) -> rusqlite::Result<()> {
    count(connection, batch, Totals::remove)
}

/// A batch belongs to the day on which it landed, or else to the day on which it was written.
fn count(
    connection: &Connection,
    batch: &Batch,
    change: fn(&mut Totals, &Batch),
) -> rusqlite::Result<()> {
    let day = Period::DayOf(batch.landed_at.unwrap_or(batch.written_at));
    let mut assets = Vec::new();
    if batch.state.is_on_chain() {
        assets.extend(batch.purchases.iter().map(|purchase| purchase.asset));
    }

    for period in [Period::AllTime, day] {
        let mut totals = read_without_tokens(connection, period)?;
        for asset in &assets {
            if let Some(total) = read_token(connection, period, asset)? {
                totals.tokens.insert(*asset, total);
            }
        }

        change(&mut totals, batch);

        write_without_tokens(connection, period, &totals)?;
        for asset in &assets {
            match totals.tokens.get(asset) {
                Some(total) => write_token(connection, period, asset, total)?,
                None => delete_token(connection, period, asset)?,
            }
        }
    }
    Ok(())
}

pub(super) fn miss_turn(connection: &Connection, at: UnixMs) -> rusqlite::Result<()> {
    for period in [Period::AllTime, Period::DayOf(at)] {
        let mut totals = read_without_tokens(connection, period)?;
        totals.turns_missed += 1;
        write_without_tokens(connection, period, &totals)?;
    }
    Ok(())
}

pub(super) fn read(connection: &Connection, period: Period) -> rusqlite::Result<Totals> {
    let mut totals = read_without_tokens(connection, period)?;
    let mut statement = connection.prepare_cached("SELECT * FROM token_sums WHERE period = ?")?;
    let mut rows = statement.query([period.key()])?;
    while let Some(row) = rows.next()? {
        let asset = parsed(row, "asset")?;
        totals.tokens.insert(asset, token_total(row)?);
    }
    Ok(totals)
}

/// Each day that has anything to show, by the time at which it begins. Oldest first.
pub(super) fn by_day(connection: &Connection) -> rusqlite::Result<Vec<(UnixMs, Totals)>> {
    let mut statement =
        connection.prepare("SELECT period FROM sums WHERE period >= 0 ORDER BY period")?;
    let mut days = Vec::new();
    for day in statement.query_map([], |row| row.get::<_, u32>("period"))? {
        let start = UnixMs::from(day?) * DAY_MS;
        let totals = read(connection, Period::DayOf(start))?;
        if totals != Totals::default() {
            days.push((start, totals));
        }
    }
    Ok(days)
}

fn read_without_tokens(connection: &Connection, period: Period) -> rusqlite::Result<Totals> {
    let mut statement = connection.prepare_cached("SELECT * FROM sums WHERE period = ?")?;
    let totals = statement.query_row([period.key()], |row| {
        Ok(Totals {
            landed: parsed(row, "landed")?,
            pending: parsed(row, "pending")?,
            lost: parsed(row, "lost")?,
            rolled_back: parsed(row, "rolled_back")?,
            turns_missed: parsed(row, "turns_missed")?,
            spent: parsed(row, "spent")?,
            outlay: parsed(row, "outlay")?,
            ..Totals::default()
        })
    });
    Ok(totals.optional()?.unwrap_or_default())
}

fn write_without_tokens(
    connection: &Connection,
    period: Period,
    totals: &Totals,
) -> rusqlite::Result<()> {
    let mut statement = connection.prepare_cached(
        "REPLACE INTO sums (period, landed, pending, lost, rolled_back, turns_missed, spent, outlay)
         VALUES (:period, :landed, :pending, :lost, :rolled_back, :turns_missed, :spent, :outlay)",
    )?;
    statement.execute(named_params! {
        ":period": period.key(),
        ":landed": totals.landed.to_string(),
        ":pending": totals.pending.to_string(),
        ":lost": totals.lost.to_string(),
        ":rolled_back": totals.rolled_back.to_string(),
        ":turns_missed": totals.turns_missed.to_string(),
        ":spent": totals.spent.to_string(),
        ":outlay": totals.outlay.to_string(),
    })?;
    Ok(())
}

fn read_token(
    connection: &Connection,
    period: Period,
    asset: &AssetId,
) -> rusqlite::Result<Option<TokenTotal>> {
    connection
        .prepare_cached("SELECT * FROM token_sums WHERE period = ? AND asset = ?")?
        .query_row((period.key(), asset.to_string()), token_total)
        .optional()
}

fn token_total(row: &Row) -> rusqlite::Result<TokenTotal> {
    Ok(TokenTotal {
        label: row.get("label")?,
        decimals: row.get("decimals")?,
        quantity: parsed(row, "quantity")?,
        face: parsed(row, "face")?,
        worth: parsed(row, "worth")?,
        cost: parsed(row, "cost")?,
    })
}

fn write_token(
    connection: &Connection,
    period: Period,
    asset: &AssetId,
    total: &TokenTotal,
) -> rusqlite::Result<()> {
    let mut statement = connection.prepare_cached(
        "REPLACE INTO token_sums (period, asset, label, decimals, quantity, face, worth, cost)
         VALUES (:period, :asset, :label, :decimals, :quantity, :face, :worth, :cost)",
    )?;
    statement.execute(named_params! {
        ":period": period.key(),
        ":asset": asset.to_string(),
        ":label": total.label,
        ":decimals": total.decimals,
        ":quantity": total.quantity.to_string(),
        ":face": total.face.to_string(),
        ":worth": total.worth.to_string(),
        ":cost": total.cost.to_string(),
    })?;
    Ok(())
}

fn delete_token(connection: &Connection, period: Period, asset: &AssetId) -> rusqlite::Result<()> {
    connection
        .prepare_cached("DELETE FROM token_sums WHERE period = ? AND asset = ?")?
        .execute((period.key(), asset.to_string()))?;
    Ok(())
}
