//! Nothing is cut to something misleading, hidden, or called what it is not.

use std::sync::Arc;

use ratatui::style::{Color, Modifier};

use super::Rig;
use crate::console::Preferences;
use crate::console::keys::bindings;

fn rig() -> Rig {
    Rig::new(Preferences::default())
}

#[test]
fn the_picture_names_a_region_in_full_or_not_at_all() {
    let mut rig = rig();
    let tokens = rig.press("2").app.block().unwrap().valued.tokens.clone();
    let names: Vec<&str> = tokens
        .iter()
        .map(|token| &*token.label)
        .chain(["plain", "fee", "tx", "free"])
        .collect();
    for width in 60..110 {
        let buffer = rig.draw(width, 20);
        let labels = buffer.content.chunks(width.into()).skip(6).flatten();
        let labels: String = labels
            .map(|cell| {
                if cell.modifier.contains(Modifier::REVERSED) {
                    cell.symbol()
                } else {
                    " "
                }
            })
            .collect();
        assert!(labels.contains("plain"));
        assert!(
            labels
                .split_whitespace()
                .all(|word| names.contains(&word) || word.ends_with('%')),
            "{labels}"
        );
    }
}

#[test]
fn the_help_shows_every_action_uncut_at_80_columns() {
    let mut rig = rig();
    let pages: String = ["?", &"j".repeat(12), &"j".repeat(12)]
        .map(|keys| rig.press(keys).screen())
        .concat();
    bindings().for_each(|binding| assert!(pages.contains(binding.help), "{}", binding.help));
    assert!(rig.press("G").screen().contains("spends the same output"));
}

#[test]
fn the_hints_offer_only_what_works_now() {
    let mut rig = rig();
    assert!(rig.press("5").screen().contains("space resume  , . step"));
    rig.app.snapshot.replay = None;
    assert!(rig.screen().contains("space pause  t theme"));
    assert!(rig.press("1\n").screen().contains("esc back"));
}

#[test]
fn a_note_does_not_hide_the_filter_and_is_whole_in_the_activity_view() {
    let mut rig = rig();
    rig.app
        .snapshot
        .notes
        .push(format!("{} the end", "long ".repeat(20)));
    let screen = rig.press("/djed\n").screen();
    assert!(
        screen.contains("filter: djed  note: long") && screen.contains("…\n"),
        "{screen}"
    );
    assert!(rig.press("5").screen().contains("the end"));
}

#[test]
fn a_score_is_not_called_money() {
    let screen = rig().press("v/kind:offer\ng\n").screen();
    let limits = screen.lines().nth(3).unwrap();
    assert!(
        screen.contains("points at rank") && limits.contains("scores") && !limits.contains("earns"),
        "{screen}"
    );
}

#[test]
fn without_offers_the_tuning_view_says_that_no_reserve_is_needed() {
    let mut rig = rig();
    let valued = Arc::clone(&rig.app.block().unwrap().valued);
    rig.app.tune(|tuning| {
        let owing = valued.bids.iter().filter(|bid| bid.liability > 0);
        tuning.banned.extend(owing.map(|bid| Arc::clone(&bid.id)));
    });
    assert!(rig.press("3").screen().contains("needs no reserve"));
}

#[test]
fn the_smallest_screen_keeps_the_profit_the_tokens_state_and_the_word_synthetic() {
    let mut rig = rig();
    assert!(rig.press("2").screen_of(60, 16).contains("real profit"));
    let screen = rig.press("4").screen_of(60, 16);
    assert!(
        screen.contains("worth state") && screen.contains("… (synthetic)"),
        "{screen}"
    );
}

#[test]
fn a_cursor_in_reverse_video_is_one_even_bar() {
    let buffer = Rig::new(Preferences {
        theme: Some("terminal".into()),
        ..Preferences::default()
    })
    .draw(80, 24);
    assert!((0..80).all(|x| buffer[(x, 6)].fg == Color::Reset
        && buffer[(x, 6)].modifier.contains(Modifier::REVERSED)));
}
