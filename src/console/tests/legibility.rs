//! Nothing is cut to something misleading, hidden, or called what it is not.

use std::sync::Arc;

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier};

use super::Rig;
use crate::console::Preferences;
use crate::console::keys::bindings;

/// The picture's labels are the only text in reverse video under the header.
fn picture_labels(buffer: &Buffer) -> String {
    let first_cell = buffer.index_of(0, 6);
    let mut labels = String::new();
    for cell in &buffer.content[first_cell..] {
        let is_label = cell.modifier.contains(Modifier::REVERSED);
        labels.push_str(if is_label { cell.symbol() } else { " " });
    }
    labels
}

#[test]
fn the_picture_names_a_region_in_full_or_not_at_all() {
    let mut rig = Rig::new();
    let tokens = rig.press("2").block().valued.tokens.clone();
    let mut names = vec!["plain", "fee", "tx", "free"];
    names.extend(tokens.iter().map(|token| &*token.label));

    for width in 60..110 {
        let labels = picture_labels(&rig.draw(width, 20));
        assert!(labels.contains("plain"));
        for word in labels.split_whitespace() {
            assert!(names.contains(&word) || word.ends_with('%'), "{labels}");
        }
    }
}

#[test]
fn the_help_shows_every_action_uncut_at_80_columns() {
    let mut rig = Rig::new();
    let mut pages = rig.press("?").screen();
    for _ in 0..2 {
        pages += &rig.press(&"j".repeat(12)).screen();
    }
    for binding in bindings() {
        assert!(pages.contains(binding.help), "{}", binding.help);
    }
    rig.press("G").assert_shows("spends the same output");
}

#[test]
fn the_hints_offer_only_what_works_now() {
    let mut rig = Rig::new();
    rig.press("5").assert_shows("space resume  , . step");
    rig.app.snapshot.replay = None;
    rig.assert_shows("space pause  t theme");
    rig.press("1\n").assert_shows("esc back");
}

#[test]
fn a_note_does_not_hide_the_filter_and_is_whole_in_the_activity_view() {
    let mut rig = Rig::new();
    let note = format!("{} the end", "long ".repeat(20));
    rig.app.snapshot.notes.push(note);

    rig.press("/djed\n");
    rig.assert_shows("filter: djed  note: long");
    rig.assert_shows("…\n");
    rig.press("5").assert_shows("the end");
}

#[test]
fn a_score_is_not_called_money() {
    let screen = Rig::new().press("v/kind:offer\ng\n").screen();
    let limits = screen.lines().nth(3).unwrap();
    assert!(screen.contains("points at rank"), "{screen}");
    assert!(limits.contains("scores"), "{screen}");
    assert!(!limits.contains("earns"), "{screen}");
}

#[test]
fn without_offers_the_tuning_view_says_that_no_reserve_is_needed() {
    let mut rig = Rig::new();
    let valued = Arc::clone(&rig.block().valued);
    rig.app.tune(|tuning| {
        let owing = valued.bids.iter().filter(|bid| bid.liability > 0);
        tuning.banned.extend(owing.map(|bid| Arc::clone(&bid.id)));
    });
    rig.press("3").assert_shows("needs no reserve");
}

#[test]
fn the_smallest_screen_keeps_the_profit_the_tokens_state_and_the_word_synthetic() {
    let mut rig = Rig::new();
    assert!(rig.press("2").screen_of(60, 16).contains("real profit"));
    let screen = rig.press("4").screen_of(60, 16);
    assert!(screen.contains("worth state"), "{screen}");
    assert!(screen.contains("… (synthetic)"), "{screen}");
}

#[test]
fn a_narrow_chart_says_its_range_without_cutting_a_number() {
    let screen = Rig::new().press("5").screen_of(60, 16);
    assert!(screen.contains("8.100 to 8.900"), "{screen}");
}

#[test]
fn a_cursor_in_reverse_video_is_one_even_bar() {
    let mut rig = Rig::with(Preferences {
        theme: Some("terminal".into()),
        ..Preferences::default()
    });
    let buffer = rig.draw(80, 24);
    for x in 0..80 {
        let cell = &buffer[(x, 6)];
        assert_eq!(cell.fg, Color::Reset);
        assert!(cell.modifier.contains(Modifier::REVERSED));
    }
}
