//! What keys and the mouse do.

use std::sync::Arc;

use crossterm::event::{Event, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use super::Rig;
use crate::console::Preferences;
use crate::console::app::{Effect, Tab};
use crate::console::columns::{CellValue, Column, ListRow};
use crate::console::filter::Filter;
use crate::fuzzing;

impl Rig {
    fn rows(&self) -> Vec<ListRow<'_>> {
        (0..self.app.rows.len())
            .map(|index| self.app.rows.get(index, &self.app.snapshot).unwrap())
            .collect()
    }

    fn current(&self) -> ListRow<'_> {
        self.app.rows.current(&self.app.snapshot).unwrap()
    }

    fn current_id(&self) -> Arc<str> {
        Arc::clone(&self.current().bid().id)
    }

    /// Checks that the list is sorted by `column`, and returns its first and last cells.
    fn sorted_ends(&self, column: Column) -> [String; 2] {
        let cells: Vec<CellValue> = self.rows().iter().map(|row| row.cell(column)).collect();
        let is_sorted = if self.app.rows.is_descending {
            cells.iter().rev().is_sorted()
        } else {
            cells.is_sorted()
        };
        assert!(is_sorted, "{column:?}");
        [cells[0], cells[cells.len() - 1]].map(|cell| format!("{cell:?}"))
    }

    fn click(&mut self, column: u16, row: u16) {
        self.input(&Event::Mouse(MouseEvent {
            kind: MouseEventKind::Down(MouseButton::Left),
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }));
    }
}

#[test]
fn every_column_sorts_both_ways() {
    let mut rig = Rig::new();
    // The list begins sorted by the first column, which therefore comes last.
    let mut columns = Column::ALL;
    columns.rotate_left(1);
    for column in columns {
        let [first, last] = rig.press("s").sorted_ends(column);
        assert_eq!(rig.press("o").sorted_ends(column), [last, first]);
    }
}

#[track_caller]
fn assert_filter_keeps(filter: &str, passes: impl Fn(&ListRow) -> bool) {
    let mut rig = Rig::new();
    let all = rig.rows().len();
    let passing = rig.rows().into_iter().filter(passes);
    let expected: Vec<usize> = passing.map(|row| row.rank).collect();
    let is_telling = (1..all).contains(&expected.len());
    assert!(is_telling, "{filter} tells nothing here");

    rig.press(&format!("/{filter}\n"));
    let kept: Vec<usize> = rig.rows().iter().map(|row| row.rank).collect();
    assert_eq!(kept, expected, "{filter}");
    assert_eq!(rig.press("\x1b").rows().len(), all);
}

#[test]
fn a_filter_keeps_just_the_rows_that_pass_every_term() {
    let is_djed = |row: &ListRow| row.token_labels().any(|label| label == "DJED");
    assert_filter_keeps("token:djed", is_djed);
    assert_filter_keeps("!token:DJED size>400", |row| {
        !is_djed(row) && row.bid().size > 400
    });
    assert_filter_keeps("kind!=plain owes>=0.2ada", |row| {
        row.bid().liability >= 200_000
    });
    assert_filter_keeps("-chosen", |row| row.verdict() != "chosen");
    assert_filter_keeps("why:reserve", |row| row.verdict() == "reserve");
    assert_filter_keeps("cov>50%", |row| row.coverage() > Some(50));
}

#[test]
fn the_list_follows_the_filter_as_it_is_typed_and_escape_restores_the_one_before() {
    let mut rig = Rig::new();
    let offers = rig.press("/kind:offer\n").rows().len();
    rig.press("/ djed").screen();
    assert!((1..offers).contains(&rig.rows().len()));
    assert_eq!(rig.press("\x1b").rows().len(), offers);
}

#[test]
fn a_bad_filter_says_why() {
    for (filter, why) in [
        ("siez>5", "did you mean size"),
        ("size>", "needs a value"),
        ("token>a", "is text"),
        ("face>0.5", "0.5ada"),
    ] {
        let error = filter.parse::<Filter>().unwrap_err();
        assert!(error.to_string().contains(why), "{filter}");
    }
}

#[test]
fn the_cursor_keeps_to_its_transaction_while_the_list_moves() {
    let mut rig = Rig::new();
    let id = rig.press("jjjjjjjj").current_id();
    let place = rig.app.rows.cursor.index;

    assert_eq!(rig.press("v").current_id(), id);
    assert_ne!(rig.app.rows.cursor.index, place);
    assert_eq!(rig.press("sss").current_id(), id);
    assert_eq!(rig.press("/size>1\n").current_id(), id);
}

#[test]
fn a_ban_and_a_pin_change_the_block_and_can_be_undone() {
    let mut rig = Rig::new();
    let best = rig.block().utility();

    rig.press("/chosen\nj\x1bb");
    assert_eq!(rig.current().verdict(), "banned");
    assert!(rig.block().utility() < best);
    rig.assert_shows("bans 0 → 1: profit -");
    assert_eq!(rig.press("u").block().utility(), best);

    let id = rig.press("/outbid kind:plain\ng\x1bp").current_id();
    assert_eq!(rig.current().verdict(), "pinned");
    assert!(rig.block().selected().any(|bid| bid.id == id));
    assert!(rig.block().upper_bound() < best);
}

#[test]
fn a_pin_that_cannot_be_met_is_explained() {
    let mut rig = Rig::new();
    rig.press("/kind:offer\ngpr0\n");
    rig.assert_shows("cannot be met: the reserve limit");
}

#[test]
fn a_tokens_rate_depth_and_switch_reach_the_block() {
    let mut rig = Rig::new();
    let djed_taken = |rig: &Rig| {
        let tokens = &rig.block().valued.tokens;
        let djed = tokens.iter().position(|token| token.label == "DJED");
        rig.block().earnings().taken[djed.unwrap()]
    };

    let dear = djed_taken(rig.press("4jR0.01 per ada\nDnone\n"));
    assert_eq!(dear.face, dear.quantity * 100);
    assert_eq!(dear.worth, dear.face);
    assert!(dear.offers > 0);
    assert_eq!(djed_taken(rig.press("O")).offers, 0);
    assert_eq!(djed_taken(rig.press("O")), dear);
}

#[test]
fn the_export_is_the_block_on_screen_and_the_copy_is_the_whole_id() {
    let mut rig = Rig::new();
    rig.press("r1ada\njxy");
    let [Effect::Export(export), Effect::Copy(id)] = &rig.effects[..] else {
        panic!("other effects")
    };
    assert!(Arc::ptr_eq(&export.block, rig.block()));
    assert_eq!(export.block.reserve, 1_000_000);
    assert_eq!(**id, *rig.current_id());
}

#[test]
fn the_next_change_builds_on_a_reloaded_config_and_undo_takes_the_reload_back() {
    let mut rig = Rig::new();
    let mut reloaded = rig.app.tuning.clone();
    reloaded.reserve = Some(5_000_000);
    rig.publish(|snapshot| {
        snapshot.tuning = reloaded;
        snapshot.retunings_by_config += 1;
    });

    assert_eq!(rig.press("+").block().reserve, 6_000_000);
    assert_eq!(rig.press("u").block().reserve, 5_000_000);
    assert_eq!(rig.press("u").block().reserve, 2_000_000);
}

#[test]
fn a_rate_ages_by_the_snapshots_clock_while_the_view_stays() {
    let mut rig = Rig::new();
    let tokens = &rig.press("4").block().valued.tokens;
    let djed = tokens.iter().find(|token| token.label == "DJED").unwrap();
    let given_at_ms = djed.terms.age.given_at_ms.unwrap();

    for (elapsed_ms, age) in [(42_000, " 42s "), (600_000, " 10m ")] {
        rig.publish(|snapshot| snapshot.now_ms = given_at_ms + elapsed_ms);
        let screen = rig.screen();
        let row = screen.lines().find(|line| line.starts_with(" DJED "));
        assert!(row.unwrap().contains(age), "{screen}");
    }
}

#[test]
fn escape_cancels_what_was_typed() {
    let mut rig = Rig::new();
    rig.press("r7ada\x1b");
    assert_eq!(rig.app.tuning.reserve, Some(2_000_000));
}

#[test]
fn the_mouse_picks_rows_columns_and_views() {
    let mut rig = Rig::new();
    rig.click(10, 9);
    assert_eq!(rig.app.rows.cursor.index, 3);
    rig.click(46, 5);
    assert_eq!(rig.app.rows.sort, Column::Size);
    rig.click(24, 4);
    assert_eq!(rig.app.tab, Tab::Tuning);
}

#[test]
fn the_help_and_the_hints_follow_a_rebound_key() {
    let mut rig = Rig::with(Preferences {
        keys: [("export".into(), vec!["f9".into()])].into(),
        ..Preferences::default()
    });
    rig.assert_shows("f9 export");
    assert!(rig.press("x").effects.is_empty());
    rig.press("?").assert_shows("f9    export");
}

#[test]
fn fuzzed_filters_are_applied_or_refused() {
    let rig = Rig::new();
    let row = rig.current();
    let samples = [
        "djed token:DJED size>1000",
        "!chosen -kind:offer owes>=0.2ada",
        "why:no-rate id:1a19 cov<=50%",
    ];
    fuzzing::fuzz(10_000, &samples, |bytes| {
        let filter = String::from_utf8_lossy(bytes).parse::<Filter>();
        fuzzing::is_ok(filter.map(|filter| filter.passes(row)))
    });
}
