use ratatui::style::Color;

use super::Rig;
use crate::console::Preferences;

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
        let mut rig = Rig::new(Preferences::default());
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
    for keys in SCREENS
        .map(|(_, keys)| keys)
        .into_iter()
        .chain([&*format!("r{}", "9".repeat(120))])
    {
        let mut rig = Rig::new(Preferences::default());
        rig.press(keys);
        for width in [1, 2, 59, 60, 61, 79, 159, 160, 170] {
            for height in [1, 2, 15, 16, 17, 47] {
                let is_notice = rig.screen_of(width, height).starts_with('T');
                assert_eq!(
                    is_notice,
                    width < 60 || height < 16,
                    "{keys:?} at {width}x{height}"
                );
            }
        }
    }
}

#[test]
fn ascii_and_no_colour_hold_on_every_screen() {
    for (name, keys) in SCREENS {
        let mut rig = Rig::new(Preferences {
            ascii: true,
            no_color: true,
            ..Preferences::default()
        });
        let buffer = rig.press(keys).draw(250, 70);
        assert!(
            buffer.content.iter().all(|cell| cell.symbol().is_ascii()
                && (cell.fg, cell.bg) == (Color::Reset, Color::Reset)),
            "{name}"
        );
    }
    let screen = Rig::new(Preferences {
        ascii: true,
        no_color: true,
        ..Preferences::default()
    })
    .press("j")
    .screen();
    assert!(
        screen.contains("[1 Mempool]")
            && screen.contains("\n>   2 ")
            && screen.contains("* chosen"),
        "{screen}"
    );
}

#[test]
fn a_strangers_token_name_cannot_disturb_the_screen() {
    let mut rig = Rig::new(Preferences::default());
    let name = "\u{1b}[2J\u{202e}猫猫猫猫猫猫猫猫\n\u{200b}";
    let asset = rig.state.market().find("DJED").unwrap();
    rig.state
        .settings
        .rates
        .tokens
        .push(crate::market::TokenOverride {
            name: name.into(),
            asset: Some(asset),
            ..Default::default()
        });
    rig.solve();
    for keys in ["1", "\n", "2", "4"] {
        let screen = rig.press(keys).screen_of(250, 70);
        assert!(
            screen.contains("[2J") && !screen.contains(['\u{1b}', '\u{202e}', '\u{200b}']),
            "{keys:?}"
        );
    }
    let buffer = rig.press("1").draw(80, 24);
    assert!(
        (6..22).all(|y| buffer[(67, y)].symbol() == " " && buffer[(68, y)].symbol() != " "),
        "the last column has moved"
    );
}
