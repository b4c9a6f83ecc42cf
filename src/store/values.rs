//! The halt, and the values that are saved by key.

use rusqlite::{Connection, OptionalExtension};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::columns::{from_json, from_time, to_json, to_time};
use crate::books::Halt;

pub(super) fn halt(connection: &Connection) -> rusqlite::Result<Option<Halt>> {
    let mut statement = connection.prepare_cached("SELECT * FROM halt")?;
    let halt = statement.query_row([], |row| {
        Ok(Halt {
            by: row.get("caused_by")?,
            reason: row.get("reason")?,
            at: from_time(row.get("at")?),
        })
    });
    halt.optional()
}

pub(super) fn set_halt(connection: &Connection, halt: Option<&Halt>) -> rusqlite::Result<()> {
    match halt {
        Some(halt) => connection.execute(
            "INSERT INTO halt (only_row, caused_by, reason, at) VALUES (1, ?, ?, ?)
             ON CONFLICT DO NOTHING",
            (&halt.by, &halt.reason, to_time(halt.at)),
        )?,
        None => connection.execute("DELETE FROM halt", [])?,
    };
    Ok(())
}

pub(super) fn get<T: DeserializeOwned>(
    connection: &Connection,
    key: &str,
) -> rusqlite::Result<Option<T>> {
    connection
        .prepare_cached("SELECT value FROM saved_values WHERE key = ?")?
        .query_row([key], |row| from_json(row, "value"))
        .optional()
}

/// A value that is already there is not written again, and so costs no sync.
pub(super) fn put(
    connection: &Connection,
    key: &str,
    value: &impl Serialize,
) -> rusqlite::Result<()> {
    let mut statement = connection.prepare_cached(
        "INSERT INTO saved_values (key, value) VALUES (?, ?)
         ON CONFLICT DO UPDATE SET value = excluded.value WHERE value != excluded.value",
    )?;
    statement.execute((key, to_json(value)?))?;
    Ok(())
}
