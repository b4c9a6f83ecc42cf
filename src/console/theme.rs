//! Colours, from the files in `themes/` or from the operator's own.

use std::path::Path;

use anyhow::{Context, bail};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Line;
use serde::Deserialize;

use crate::asset::serde_text::Text;
use crate::config::{LARGEST_FILE, parse_versioned};
use crate::files::{read_text, shown};
use crate::text::clean;

const VERSION: u32 = 1;
const BUILT_IN: [(&str, &str); 4] = [
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    ("terminal", include_str!("../../themes/terminal.toml")),
    ("colorblind", include_str!("../../themes/colorblind.toml")),
];

/// A colour that the file leaves out is the terminal's own.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Theme {
    #[serde(skip)]
    pub name: String,
    #[serde(rename = "version")]
    _version: Option<crate::asset::serde_text::Text<u32>>,
    background: Ink,
    text: Ink,
    dim: Ink,
    border: Ink,
    accent: Ink,
    good: Ink,
    warning: Ink,
    bad: Ink,
    cursor: Ink,
    tokens: Vec<Ink>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "Text<String>")]
struct Ink(Color);

impl TryFrom<Text<String>> for Ink {
    type Error = String;

    fn try_from(Text(text): Text<String>) -> Result<Self, String> {
        let advice = "write #rrggbb, a name such as lightblue, a number up to 255, or reset";
        text.trim()
            .parse()
            .map(Self)
            .map_err(|_| format!("`{}` is not a colour; {advice}", clean(&text, 40)))
    }
}

impl Theme {
    /// The themes to switch between, the chosen one first. With `no_color` there is only one, which has none.
    pub(super) fn all(chosen: Option<&str>, no_color: bool) -> anyhow::Result<Vec<Self>> {
        if no_color {
            return Ok(vec![Self {
                name: "no colour".into(),
                ..Self::default()
            }]);
        }
        let mut themes: Vec<Self> = BUILT_IN
            .iter()
            .map(|(name, text)| Self::parse(name, text))
            .collect::<Result<_, _>>()?;
        let Some(chosen) = chosen else {
            return Ok(themes);
        };
        let path = Path::new(chosen);
        match themes
            .iter()
            .position(|theme| theme.name.eq_ignore_ascii_case(chosen))
        {
            Some(at) => themes.rotate_left(at),
            None if path.exists() => themes.insert(
                0,
                Self::parse(&shown(path), &read_text(path, LARGEST_FILE)?)?,
            ),
            None => {
                bail!(
                    "there is no theme or file {}; choose {}",
                    shown(path),
                    BUILT_IN.map(|(name, _)| name).join(", ")
                )
            }
        }
        Ok(themes)
    }

    fn parse(name: &str, text: &str) -> anyhow::Result<Self> {
        Ok(Self {
            name: name.into(),
            ..parse_versioned(text, VERSION).context(name.to_owned())?
        })
    }

    pub(super) fn built_in_name(&self) -> Option<&'static str> {
        BUILT_IN
            .iter()
            .map(|(name, _)| *name)
            .find(|name| *name == self.name)
    }

    pub(super) fn base(&self) -> Style {
        Style::new().fg(self.text.0).bg(self.background.0)
    }

    pub(super) fn dim(&self) -> Style {
        Style::new().fg(self.dim.0)
    }

    pub(super) fn border(&self) -> Style {
        Style::new().fg(self.border.0)
    }

    pub(super) fn accent(&self) -> Style {
        Style::new().fg(self.accent.0)
    }

    pub(super) fn heading(&self) -> Style {
        self.accent().add_modifier(Modifier::BOLD)
    }

    pub(super) fn good(&self) -> Style {
        Style::new().fg(self.good.0)
    }

    pub(super) fn warning(&self) -> Style {
        Style::new().fg(self.warning.0)
    }

    pub(super) fn bad(&self) -> Style {
        Style::new().fg(self.bad.0).add_modifier(Modifier::BOLD)
    }

    /// In reverse video a line loses its colours, which would turn into patches of background.
    pub(super) fn under_cursor<'a>(&self, line: Line<'a>) -> Line<'a> {
        match self.cursor.0 {
            Color::Reset => line
                .into_iter()
                .map(|span| span.content)
                .collect::<Line>()
                .style(Modifier::REVERSED),
            color => line.style(Style::new().bg(color).add_modifier(Modifier::BOLD)),
        }
    }

    pub(super) fn text(&self) -> Style {
        Style::new().fg(self.text.0)
    }

    pub(super) fn token(&self, token: usize) -> Style {
        Style::new().fg(token
            .checked_rem(self.tokens.len())
            .map_or(self.text.0, |at| self.tokens[at].0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_theme_can_be_chosen() {
        for (name, _) in BUILT_IN {
            assert_eq!(Theme::all(Some(name), false).unwrap()[0].name, name);
        }
        assert!(
            Theme::all(Some("drak"), false)
                .unwrap_err()
                .to_string()
                .contains("choose dark")
        );
    }

    /// As WCAG defines it. The terminal's own colours have none that is known.
    fn luminance(color: Color) -> Option<f64> {
        let Color::Rgb(red, green, blue) = color else {
            return None;
        };
        let linear = |level: u8| match f64::from(level) / 255.0 {
            level @ ..0.04045 => level / 12.92,
            level => ((level + 0.055) / 1.055).powf(2.4),
        };
        Some(0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue))
    }

    #[test]
    fn text_stands_out_from_the_background_and_the_cursor() {
        for theme in Theme::all(None, false)
            .unwrap()
            .iter()
            .filter(|theme| theme.name != "terminal")
        {
            let inks = [
                &theme.text,
                &theme.dim,
                &theme.accent,
                &theme.good,
                &theme.warning,
                &theme.bad,
            ];
            for ink in inks.into_iter().chain(&theme.tokens) {
                for (paper, least) in [(&theme.background, 4.5), (&theme.cursor, 3.0)] {
                    let [a, b] = [ink, paper].map(|color| luminance(color.0).unwrap() + 0.05);
                    assert!(
                        a.max(b) / a.min(b) >= least,
                        "{}: {} on {}",
                        theme.name,
                        ink.0,
                        paper.0
                    );
                }
            }
        }
    }

    #[test]
    fn a_bad_colour_is_named_with_its_line() {
        let error = format!(
            "{:#}",
            Theme::parse("mine.toml", "text = 'red'\ngood = 'grean'").unwrap_err()
        );
        assert!(
            error.starts_with("mine.toml: line 2: `grean` is not a colour; write #rrggbb"),
            "{error}"
        );
    }
}
