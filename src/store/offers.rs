//! The table of accepted offers.

use rusqlite::Connection;

use crate::asset::{Hash, TxId};
use crate::chain::Tick;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StoredOffer {
    pub id: TxId,
    pub until: Tick,
    pub bytes: Vec<u8>,
    /// The service's own JSON.
    pub state: String,
}

pub(super) fn put(connection: &Connection, offers: &[StoredOffer]) -> rusqlite::Result<()> {
    let mut statement = connection.prepare_cached(
        "INSERT INTO offers (id, until, state, bytes) VALUES (?, ?, ?, ?)
         ON CONFLICT (id) DO UPDATE
         SET until = excluded.until, state = excluded.state, bytes = excluded.bytes",
    )?;
    for offer in offers {
        let until = offer.until.to_be_bytes();
        statement.execute((offer.id.0, until, &offer.state, &offer.bytes))?;
    }
    Ok(())
}

pub(super) fn all(connection: &Connection) -> rusqlite::Result<Vec<StoredOffer>> {
    let mut statement = connection.prepare_cached("SELECT * FROM offers ORDER BY number")?;
    let offers = statement.query_map([], |row| {
        Ok(StoredOffer {
            id: Hash(row.get("id")?),
            until: Tick::from_be_bytes(row.get("until")?),
            bytes: row.get("bytes")?,
            state: row.get("state")?,
        })
    })?;
    offers.collect()
}

pub(super) fn forget(connection: &Connection, ending_before: Tick) -> rusqlite::Result<()> {
    connection
        .prepare_cached("DELETE FROM offers WHERE until < ?")?
        .execute([ending_before.to_be_bytes()])?;
    Ok(())
}
