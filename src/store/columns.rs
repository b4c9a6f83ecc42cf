//! How values that SQLite has no type for are kept in a column.

use std::fmt::Display;
use std::str::FromStr;

use rusqlite::Row;
use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ValueRef};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::books::{BatchKind, BatchState, UnixMs};

/// Reads a column that was written with `to_string`.
pub(super) fn parsed<T: FromStr<Err: Display>>(row: &Row, column: &str) -> rusqlite::Result<T> {
    let Parsed(value) = row.get(column)?;
    Ok(value)
}

struct Parsed<T>(T);

impl<T: FromStr<Err: Display>> FromSql for Parsed<T> {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        value.as_str()?.parse().map(Self).map_err(unreadable)
    }
}

pub(super) fn to_json(value: &impl Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value)
        .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))
}

/// Reads a column that was written with [`to_json`]. NULL is JSON's `null`.
pub(super) fn from_json<T: DeserializeOwned>(row: &Row, column: &str) -> rusqlite::Result<T> {
    let JsonColumn(value) = row.get(column)?;
    Ok(value)
}

struct JsonColumn<T>(T);

impl<T: DeserializeOwned> FromSql for JsonColumn<T> {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        let json = match value {
            ValueRef::Null => "null",
            value => value.as_str()?,
        };
        serde_json::from_str(json).map(Self).map_err(unreadable)
    }
}

/// A time as SQLite's integer, which holds any that a clock can show.
pub(super) fn to_time(at: UnixMs) -> i64 {
    at.try_into().unwrap_or(i64::MAX)
}

pub(super) fn from_time(at: i64) -> UnixMs {
    at.try_into().unwrap_or(0)
}

impl FromSql for BatchKind {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        let name = value.as_str()?;
        let kind = Self::ALL.into_iter().find(|kind| kind.name() == name);
        kind.ok_or_else(|| unreadable(format!("`{name}` is no kind of batch")))
    }
}

impl FromSql for BatchState {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        let name = value.as_str()?;
        let state = Self::ALL.into_iter().find(|state| state.name() == name);
        state.ok_or_else(|| unreadable(format!("`{name}` is no state of a batch")))
    }
}

fn unreadable(cause: impl Display) -> FromSqlError {
    FromSqlError::Other(cause.to_string().into())
}
