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
    /// `parse_versioned` checks it. The field only makes it a known key.
    #[serde(rename = "version")]
    _version: Option<Text<u32>>,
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

#[derive(Debug, thiserror::Error)]
#[error(
    "`{0}` is not a colour; write #rrggbb, a name such as lightblue, a number up to 255, or reset"
)]
struct UnknownColor(String);

impl TryFrom<Text<String>> for Ink {
    type Error = UnknownColor;

    fn try_from(Text(text): Text<String>) -> Result<Self, UnknownColor> {
        match text.trim().parse() {
            Ok(color) => Ok(Self(color)),
            Err(_) => Err(UnknownColor(clean(&text, 40))),
        }
    }
}

impl Theme {
    /// The themes to switch between, the chosen one first. With `no_color` there is only one, which
    /// has no colours.
    pub(super) fn all(chosen: Option<&str>, no_color: bool) -> anyhow::Result<Vec<Self>> {
        if no_color {
            return Ok(vec![Self {
                name: "no colour".into(),
                ..Self::default()
            }]);
        }

        let mut themes = Vec::new();
        for (name, text) in BUILT_IN {
            themes.push(Self::parse(name, text)?);
        }
        let Some(chosen) = chosen else {
            return Ok(themes);
        };

        let built_in = themes
            .iter()
            .position(|theme| theme.name.eq_ignore_ascii_case(chosen));
        match built_in {
            Some(index) => themes.rotate_left(index),
            None => themes.insert(0, Self::read(Path::new(chosen))?),
        }
        Ok(themes)
    }

    fn read(path: &Path) -> anyhow::Result<Self> {
        let name = shown(path);
        if !path.exists() {
            let choices = BUILT_IN.map(|(name, _)| name).join(", ");
            bail!("there is no theme or file {name}; choose {choices}");
        }
        Self::parse(&name, &read_text(path, LARGEST_FILE)?)
    }

    fn parse(name: &str, text: &str) -> anyhow::Result<Self> {
        let mut theme: Self = parse_versioned(text, VERSION).context(name.to_owned())?;
        theme.name = name.into();
        Ok(theme)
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

    /// A theme without a colour for the cursor uses reverse video.
    pub(super) fn under_cursor<'a>(&self, line: Line<'a>) -> Line<'a> {
        if self.cursor.0 != Color::Reset {
            return line.style(Style::new().bg(self.cursor.0).add_modifier(Modifier::BOLD));
        }
        // The line loses its colours, which would turn into patches of background.
        let plain: Line = line.into_iter().map(|span| span.content).collect();
        plain.style(Modifier::REVERSED)
    }

    pub(super) fn text(&self) -> Style {
        Style::new().fg(self.text.0)
    }

    /// The colours repeat when there are more tokens than the theme has.
    pub(super) fn token(&self, token: usize) -> Style {
        if self.tokens.is_empty() {
            return self.text();
        }
        Style::new().fg(self.tokens[token % self.tokens.len()].0)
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
        let error = Theme::all(Some("drak"), false).unwrap_err();
        assert!(error.to_string().contains("choose dark"));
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

    fn contrast(first: Ink, second: Ink) -> f64 {
        let first = luminance(first.0).unwrap() + 0.05;
        let second = luminance(second.0).unwrap() + 0.05;
        first.max(second) / first.min(second)
    }

    #[test]
    fn text_stands_out_from_the_background_and_the_cursor() {
        let themes = Theme::all(None, false).unwrap();
        for theme in themes.iter().filter(|theme| theme.name != "terminal") {
            let inks = [
                &theme.text,
                &theme.dim,
                &theme.accent,
                &theme.good,
                &theme.warning,
                &theme.bad,
            ];
            for ink in inks.into_iter().chain(&theme.tokens) {
                let place = format!("{}: {}", theme.name, ink.0);
                assert!(contrast(*ink, theme.background) >= 4.5, "{place}");
                assert!(
                    contrast(*ink, theme.cursor) >= 3.0,
                    "{place} under the cursor"
                );
            }
        }
    }

    #[test]
    fn a_bad_colour_is_named_with_its_line() {
        let error = Theme::parse("mine.toml", "text = 'red'\ngood = 'grean'").unwrap_err();
        let error = format!("{error:#}");
        assert!(
            error.starts_with("mine.toml: line 2: `grean` is not a colour; write #rrggbb"),
            "{error}"
        );
    }
}
