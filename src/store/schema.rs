//! The tables, and the steps from each version of them to the next.

use rusqlite::Connection;

/// The step at index `n` leads from version `n` to the next. Add steps, and never change one.
pub(super) const MIGRATIONS: &[&str] = &[include_str!("schema-1.sql")];

/// The version that `migrations` lead to.
pub(super) fn latest_version(migrations: &[&str]) -> u32 {
    migrations.len() as u32
}

pub(super) fn version(connection: &Connection) -> rusqlite::Result<u32> {
    connection.pragma_query_value(None, "user_version", |row| row.get(0))
}

/// Takes the steps that are still to be taken. The caller's transaction makes it all or none.
pub(super) fn migrate(connection: &Connection, migrations: &[&str]) -> rusqlite::Result<()> {
    let taken = version(connection)? as usize;
    for step in migrations.iter().skip(taken) {
        connection.execute_batch(step)?;
    }
    connection.pragma_update(None, "user_version", latest_version(migrations))
}
