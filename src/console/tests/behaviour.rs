use std::sync::Arc;

use crossterm::event::{Event, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use super::Rig;
use crate::console::Preferences;
use crate::console::app::{Effect, Tab};
use crate::console::columns::{Cell, Column, Row};
use crate::console::filter::Filter;

fn rig() -> Rig {
    Rig::new(Preferences::default())
}

impl Rig {
    fn rows(&self) -> Vec<Row<'_>> {
        (0..self.app.rows.len())
            .map(|at| self.app.rows.get(at, &self.app.snapshot).unwrap())
            .collect()
    }

    fn current(&self) -> (Arc<str>, &'static str) {
        let row = self.app.rows.current(&self.app.snapshot).unwrap();
        (Arc::clone(&row.bid().id), row.verdict())
    }

    fn utility(&self) -> i128 {
        self.app.block().unwrap().utility()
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
    let mut rig = rig();
    for column in Column::ALL
        .into_iter()
        .cycle()
        .skip(1)
        .take(Column::ALL.len())
    {
        let ends = |rig: &Rig| {
            let cells: Vec<Cell> = rig.rows().iter().map(|row| row.cell(column)).collect();
            assert!(
                cells.is_sorted_by(|a, b| if rig.app.rows.is_descending {
                    a >= b
                } else {
                    a <= b
                }),
                "{column:?}"
            );
            (
                format!("{:?}", cells[0]),
                format!("{:?}", cells[cells.len() - 1]),
            )
        };
        let (first, last) = ends(rig.press("s"));
        assert_eq!(ends(rig.press("o")), (last, first));
    }
}

#[test]
fn a_filter_keeps_just_the_rows_that_pass_every_term() {
    let is_djed = |row: &Row| row.token_labels().any(|label| label == "DJED");
    type Passes<'a> = &'a dyn Fn(&Row) -> bool;
    let cases: [(&str, Passes); 6] = [
        ("token:djed", &is_djed),
        ("!token:DJED size>400", &|row| {
            !is_djed(row) && row.bid().size > 400
        }),
        ("kind!=plain owes>=0.2ada", &|row| {
            row.bid().liability >= 200_000
        }),
        ("-chosen", &|row| row.verdict() != "chosen"),
        ("why:reserve", &|row| row.verdict() == "reserve"),
        ("cov>50%", &|row| row.coverage() > Some(50)),
    ];
    for (filter, passes) in cases {
        let mut rig = rig();
        let (all, expected): (usize, Vec<usize>) = (
            rig.rows().len(),
            rig.rows()
                .into_iter()
                .filter(passes)
                .map(|row| row.rank)
                .collect(),
        );
        assert!(
            !expected.is_empty() && expected.len() < all,
            "{filter} tells nothing here"
        );
        assert_eq!(
            rig.press(&format!("/{filter}\n"))
                .rows()
                .iter()
                .map(|row| row.rank)
                .collect::<Vec<_>>(),
            expected,
            "{filter}"
        );
        assert_eq!(rig.press("\x1b").rows().len(), all);
    }
}

#[test]
fn the_list_follows_the_filter_as_it_is_typed_and_escape_restores_the_one_before() {
    let mut rig = rig();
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
        assert!(
            filter.parse::<Filter>().unwrap_err().contains(why),
            "{filter}"
        );
    }
}

#[test]
fn the_cursor_keeps_to_its_transaction_while_the_list_moves() {
    let mut rig = rig();
    let (id, place) = (rig.press("jjjjjjjj").current().0, rig.app.rows.cursor.at);
    assert_eq!(rig.press("v").current().0, id);
    assert_ne!(rig.app.rows.cursor.at, place);
    assert_eq!(rig.press("sss").current().0, id);
    assert_eq!(rig.press("/size>1\n").current().0, id);
}

#[test]
fn a_ban_and_a_pin_change_the_block_and_can_be_undone() {
    let mut rig = rig();
    let best = rig.utility();
    assert_eq!(rig.press("/chosen\nj\x1bb").current().1, "banned");
    assert!(rig.utility() < best && rig.screen().contains("bans 0 → 1: profit -"));
    assert_eq!(rig.press("u").utility(), best);
    let (id, verdict) = rig.press("/outbid kind:plain\ng\x1bp").current();
    assert!(verdict == "pinned" && rig.app.block().unwrap().selected().any(|bid| bid.id == id));
    assert!(rig.app.block().unwrap().upper_bound() < best);
}

#[test]
fn a_pin_that_cannot_be_met_is_explained() {
    let screen = rig().press("/kind:offer\ngpr0\n").screen();
    assert!(
        screen.contains("cannot be met: the reserve limit"),
        "{screen}"
    );
}

#[test]
fn a_tokens_rate_depth_and_switch_reach_the_block() {
    let mut rig = rig();
    let taken = |rig: &Rig| {
        let block = rig.app.block().unwrap();
        block.earnings().taken[block
            .valued
            .tokens
            .iter()
            .position(|token| token.label == "DJED")
            .unwrap()]
    };
    let dear = taken(rig.press("4jR0.01 per ada\nDnone\n"));
    assert_eq!((dear.face, dear.worth), (dear.quantity * 100, dear.face));
    assert!(dear.offers > 0 && taken(rig.press("O")).offers == 0);
    assert_eq!(taken(rig.press("O")), dear);
}

#[test]
fn the_export_is_the_block_on_screen_and_the_copy_is_the_whole_id() {
    let mut rig = rig();
    rig.press("r1ada\njxy");
    let [Effect::Export(export), Effect::Copy(id)] = &rig.effects[..] else {
        panic!("other effects")
    };
    assert!(
        Arc::ptr_eq(&export.block, rig.app.block().unwrap()) && export.block.reserve == 1_000_000
    );
    assert_eq!(**id, *rig.current().0);
}

#[test]
fn escape_cancels_what_was_typed() {
    let mut rig = rig();
    assert_eq!(rig.press("r7ada\x1b").app.tuning.reserve, Some(2_000_000));
}

#[test]
fn the_mouse_picks_rows_columns_and_views() {
    let mut rig = rig();
    rig.click(10, 9);
    assert_eq!(rig.app.rows.cursor.at, 3);
    rig.click(46, 5);
    assert_eq!(rig.app.rows.sort, Column::Size);
    rig.click(24, 4);
    assert_eq!(rig.app.tab, Tab::Tuning);
}

#[test]
fn the_help_and_the_hints_follow_a_rebound_key() {
    let mut rig = Rig::new(Preferences {
        keys: [("export".into(), vec!["f9".into()])].into(),
        ..Preferences::default()
    });
    assert!(rig.screen().contains("f9 export") && rig.press("x").effects.is_empty());
    assert!(rig.press("?").screen().contains("f9    export"));
}

#[test]
fn fuzzed_filters_are_applied_or_refused() {
    let rig = rig();
    let row = rig.app.rows.current(&rig.app.snapshot).unwrap();
    let samples = [
        "djed token:DJED size>1000",
        "!chosen -kind:offer owes>=0.2ada",
        "why:no-rate id:1a19 cov<=50%",
    ];
    crate::fuzzing::fuzz(10_000, &samples, |bytes| {
        let filter = String::from_utf8_lossy(bytes).parse::<crate::console::filter::Filter>();
        crate::fuzzing::is_ok(filter.map(|filter| filter.passes(row)))
    });
}
