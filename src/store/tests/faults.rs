//! A second process, another version, damage and a full disk.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rusqlite::Connection;

use super::{NOON, Shelf, batch, changes, halt_by, identity};
use crate::books::BatchState;
use crate::store::database::LOG_NAME;
use crate::store::schema::{self, MIGRATIONS};
use crate::store::{Identity, Store, StoreError};

fn shelf_with_a_batch() -> Shelf {
    let shelf = Shelf::new();
    let landed = changes(&[batch(1, BatchState::Landed, NOON)]);
    shelf.open().save(&landed).unwrap();
    shelf
}

fn run_sql(shelf: &Shelf, sql: &str) {
    let connection = Connection::open(shelf.file()).unwrap();
    connection.execute_batch(sql).unwrap();
}

#[test]
fn a_second_spender_is_refused_and_told_of_the_first() {
    let shelf = Shelf::new();
    let first = shelf.open();
    let refusal = shelf.try_open().unwrap_err().to_string();
    let process = format!("process {} (since 20", std::process::id());
    assert!(refusal.starts_with(&process), "{refusal}");

    let other = Identity {
        chain: "paper-1".into(),
        ..identity()
    };
    assert!(Store::open_to_spend(shelf.0.path(), &other).is_ok());

    drop(first);
    assert!(shelf.try_open().is_ok());
}

#[test]
fn a_store_is_private_and_inside_the_state_folder_whatever_its_names() {
    let shelf = Shelf::new();
    let odd = Identity {
        chain: "..".into(),
        operator: "/a".into(),
    };
    let store = Store::open_to_spend(shelf.0.path(), &odd).unwrap();
    store.put("key", &1).unwrap();

    let folder = shelf.0.path().join("%2E%2E/%2Fa");
    let mut paths = vec![folder.clone()];
    paths.extend(folder.read_dir().unwrap().map(|file| file.unwrap().path()));
    assert!(paths.contains(&folder.join(LOG_NAME)), "{paths:?}");
    for path in paths {
        let mode = path.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o077, 0, "{path:?}");
    }
}

#[test]
fn a_later_version_is_refused_and_left_alone() {
    let shelf = shelf_with_a_batch();
    run_sql(&shelf, "DROP TABLE identity; PRAGMA user_version = 99");
    let before = fs::read(shelf.file()).unwrap();

    let refusal = shelf.try_open().unwrap_err();
    assert!(matches!(
        refusal,
        StoreError::LaterVersion { found: 99, .. }
    ));
    assert!(fs::read(shelf.file()).unwrap() == before);
}

#[test]
fn migrations_take_only_the_missing_steps_and_keep_the_rows() {
    let shelf = shelf_with_a_batch();
    let connection = Connection::open(shelf.file()).unwrap();
    let next = "ALTER TABLE batches ADD COLUMN note TEXT DEFAULT 'old'";
    let steps = [MIGRATIONS, &[next]].concat();

    schema::migrate(&connection, &steps).unwrap();
    schema::migrate(&connection, &steps).unwrap();

    assert_eq!(schema::version(&connection), Ok(steps.len() as u32));
    let note = connection.query_row("SELECT note FROM batches", [], |row| row.get(0));
    assert_eq!(note, Ok(String::from("old")));
}

#[test]
fn a_migration_that_fails_changes_nothing() {
    let shelf = shelf_with_a_batch();
    let store = shelf.open();
    let before = store.load(NOON).unwrap();
    let steps = [MIGRATIONS, &["DELETE FROM batches", "no SQL"]].concat();

    let durability = crate::store::Durability::Synced;
    let migrate = |connection: &Connection| schema::migrate(connection, &steps);
    assert!(store.database().write(durability, migrate).is_err());

    drop(store);
    assert_eq!(shelf.open().load(NOON), Ok(before));
}

#[test]
fn a_damaged_file_is_named_and_left_as_it_is() {
    const PAGE: usize = 4096;
    let damages: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(50),
        |bytes| bytes.truncate(3 * PAGE),
        |bytes| bytes[..PAGE].fill(7),
        |bytes| bytes[2 * PAGE..].fill(7),
    ];
    for damage in damages {
        let shelf = shelf_with_a_batch();
        let mut bytes = fs::read(shelf.file()).unwrap();
        damage(&mut bytes);
        fs::write(shelf.file(), &bytes).unwrap();

        let loaded = shelf.try_open().and_then(|store| store.load(NOON));
        let message = loaded.unwrap_err().to_string();
        assert!(message.contains("books.sqlite is damaged"), "{message}");
        assert!(fs::read(shelf.file()).unwrap() == bytes);
    }
}

#[test]
fn nothing_is_written_once_a_row_was_found_unreadable() {
    let shelf = shelf_with_a_batch();
    run_sql(&shelf, "UPDATE batches SET spent = 'much'");
    let store = shelf.open();

    let damage = store.load(NOON).unwrap_err();
    assert!(matches!(damage, StoreError::Damaged { .. }), "{damage}");
    assert_eq!(store.write_ahead(&[]), Err(damage));
}

#[test]
fn a_log_without_its_file_is_not_thrown_away() {
    let shelf = shelf_with_a_batch();
    let log = shelf.file().with_file_name(LOG_NAME);
    fs::rename(shelf.file(), &log).unwrap();

    assert!(matches!(shelf.try_open(), Err(StoreError::Damaged { .. })));
    assert!(log.exists() && !shelf.file().exists());
}

#[test]
fn another_operator_s_books_are_refused() {
    let shelf = shelf_with_a_batch();
    run_sql(&shelf, "UPDATE identity SET operator = 'other'");

    let message = shelf.try_open().unwrap_err().to_string();
    assert!(message.contains("of other on cardano-42"), "{message}");
}

#[test]
fn a_store_that_was_deleted_while_open_takes_no_more() {
    let shelf = Shelf::new();
    let store = shelf.open();
    fs::remove_file(shelf.file()).unwrap();

    let refusal = store.set_halt(Some(&halt_by("me"))).unwrap_err();
    assert!(refusal.to_string().contains("deleted"), "{refusal}");
}

#[test]
fn a_full_disk_saves_none_of_a_change_and_all_of_it_once_there_is_room() {
    let shelf = shelf_with_a_batch();
    let store = shelf.open();
    let limit_pages = |pages: u32| {
        let limit = |db: &Connection| db.pragma_update(None, "max_page_count", pages);
        store.database().read(limit).unwrap();
    };
    let before = store.load(NOON).unwrap();
    let many: Vec<_> = (2..99)
        .map(|n| batch(n, BatchState::Landed, NOON))
        .collect();

    limit_pages(1);
    let full = StoreError::DiskFull { path: shelf.file() };
    assert_eq!(store.write_ahead(&changes(&many)), Err(full));
    assert_eq!(store.load(NOON), Ok(before));

    limit_pages(1000);
    store.write_ahead(&changes(&many)).unwrap();
    assert_eq!(store.load(NOON).unwrap().totals.landed, 98);
}
