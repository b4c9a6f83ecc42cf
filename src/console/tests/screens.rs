//! Every screen, at many sizes and in every style.

use ratatui::style::Color;

use super::Rig;
use crate::asset::Bundle;
use crate::chain::{Output, OutputRef};
use crate::console::Preferences;
use crate::feed::{Change, Decoder, Event, ListedOutput, Located, Origin};
use crate::market::TokenOverride;

/// The keys that lead to each screen.
const SCREENS: [(&str, &str); 8] = [
    ("mempool", "jj"),
    ("detail", "/reserve\n\n"),
    ("block", "2"),
    ("block_by_value", "2c"),
    ("tuning", "-3"),
    ("tokens", "4j"),
    ("activity", "5"),
    ("help", "?"),
];

#[test]
fn each_view_at_two_sizes() {
    for (name, keys) in SCREENS {
        let mut rig = Rig::new();
        rig.press(keys);
        for (width, height) in [(80, 24), (250, 70)] {
            // The prices are estimates, which a better solver may change.
            let screen: String = rig
                .screen_of(width, height)
                .split_inclusive('\n')
                .filter(|line| !line.starts_with(" limited by "))
                .collect();
            insta::assert_snapshot!(format!("{name}_{width}x{height}"), screen);
        }
    }
}

#[test]
fn no_size_panics_and_a_small_one_gives_a_notice() {
    let long_prompt = format!("r{}", "9".repeat(120));
    let mut all_keys = SCREENS.map(|(_, keys)| keys).to_vec();
    all_keys.push(&long_prompt);

    for keys in all_keys {
        let mut rig = Rig::new();
        rig.press(keys);
        for width in [1, 2, 59, 60, 61, 79, 159, 160, 170] {
            for height in [1, 2, 15, 16, 17, 47] {
                let is_notice = rig.screen_of(width, height).starts_with('T');
                let is_small = width < 60 || height < 16;
                assert_eq!(is_notice, is_small, "{keys:?} at {width}x{height}");
            }
        }
    }
}

#[test]
fn ascii_and_no_colour_hold_on_every_screen() {
    let plain = Preferences {
        ascii: true,
        no_color: true,
        ..Preferences::default()
    };
    for (name, keys) in SCREENS {
        let buffer = Rig::with(plain.clone()).press(keys).draw(250, 70);
        for cell in &buffer.content {
            assert!(cell.symbol().is_ascii(), "{name}");
            assert_eq!(cell.fg, Color::Reset, "{name}");
            assert_eq!(cell.bg, Color::Reset, "{name}");
        }
    }

    let mut rig = Rig::with(plain);
    rig.press("j");
    rig.assert_shows("[1 Mempool]");
    rig.assert_shows("\n>   2 ");
    rig.assert_shows("* chosen");
}

#[test]
fn a_strangers_token_name_cannot_disturb_the_screen() {
    let mut rig = Rig::new();
    let renamed = TokenOverride {
        name: "\u{1b}[2J\u{202e}猫猫猫猫猫猫猫猫\n\u{200b}".into(),
        asset: Some(rig.state.market().find("DJED").unwrap()),
        ..TokenOverride::default()
    };
    rig.state.settings.rates.tokens.push(renamed);
    rig.solve();

    let unprintable = ['\u{1b}', '\u{202e}', '\u{200b}'];
    for keys in ["1", "\n", "2", "4"] {
        let screen = rig.press(keys).screen_of(250, 70);
        assert!(screen.contains("[2J"), "{keys:?}");
        assert!(!screen.contains(unprintable), "{keys:?}");
    }

    let buffer = rig.press("1").draw(80, 24);
    for y in 6..22 {
        assert_eq!(buffer[(67, y)].symbol(), " ", "the last column has moved");
        assert_ne!(buffer[(68, y)].symbol(), " ", "the last column has moved");
    }
}

#[test]
fn the_tokens_view_gives_the_position_and_the_next_price_in_80_columns() {
    let mut rig = Rig::new();
    let djed = rig.state.market().find("DJED").unwrap();
    let tokens = Bundle::default().with(djed, 250_000_000);
    let outputs = vec![ListedOutput {
        at: OutputRef::default(),
        output: Output::new(rig.state.operator().unwrap(), tokens),
    }];
    let gift = Located {
        origin: Origin::of("the chain"),
        event: Event::new(0, 0, Change::Outputs { outputs }),
    };
    for decoded in Decoder::default().decode(vec![gift]) {
        rig.state.apply(&decoded).unwrap();
    }
    rig.solve();

    // The face worth is 550 ada, so the price is 2.2 * (400 / 950)^2.
    let screen = rig.press("4").screen_of(80, 24);
    let row = "DJED          2.2 ada each           9s 400.000  250.000 0.39003";
    assert!(screen.contains(row), "{screen}");
}
