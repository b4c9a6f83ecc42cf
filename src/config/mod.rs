//! The operator's TOML config, described in `docs/config.md`.

mod save;
mod syntax;
mod tokens;
mod values;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
pub(crate) use save::save;
use serde::Deserialize;
pub(crate) use syntax::parse_versioned;
pub(crate) use tokens::RateSettings;
use tokens::TokenSection;
pub(crate) use values::{Amount, Depth, Span};

use crate::asset::Address;
use crate::asset::serde_text::Text;
use crate::chain::cardano::{Network, parse_address};
use crate::files;
use crate::market::Valuation;
use crate::select::{Algorithm, Epsilon};

pub(crate) const TEMPLATE: &str = include_str!("template.toml");
const VERSION: u32 = 1;
pub(crate) const LARGEST_FILE: u64 = 4 << 20;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    #[serde(rename = "version")]
    _version: Option<Text<u32>>,
    pub reserve: Option<Text<Amount>>,
    pub epsilon: Option<Text<Epsilon>>,
    pub block_size: Option<Text<u64>>,
    pub time_limit: Option<Text<Span>>,
    pub algorithm: Option<Text<Algorithm>>,
    pub valuation: Option<Text<Valuation>>,
    pub key: Option<PathBuf>,
    #[serde(deserialize_with = "address")]
    pub address: Option<Address>,
    pub offers_only: bool,
    pub network: Option<Text<Network>>,
    pub protocol_parameters: Option<PathBuf>,
    pub era_tag: Option<Text<u64>>,
    pub theme: Option<String>,
    pub mouse: Option<bool>,
    pub ascii: Option<bool>,
    keys: BTreeMap<String, Keys>,
    pub pool_limit: Option<Text<u64>>,
    max_rate_age: Option<Text<Span>>,
    tokens: BTreeMap<String, TokenSection>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a key in quotes, or a list of them")]
enum Keys {
    One(Text<String>),
    Several(Vec<Text<String>>),
}

fn address<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Address>, D::Error> {
    parse_address(&String::deserialize(deserializer)?)
        .map(Some)
        .map_err(serde::de::Error::custom)
}

impl Config {
    /// Where the config is when no flag says.
    pub(crate) fn usual_path() -> Option<PathBuf> {
        let folder = |variable: &str| {
            std::env::var_os(variable)
                .map(PathBuf::from)
                .filter(|folder| folder.is_absolute())
        };
        Some(
            folder("XDG_CONFIG_HOME")
                .or_else(|| Some(folder("HOME")?.join(".config")))?
                .join("babeltop/config.toml"),
        )
    }

    pub(crate) fn rebound_keys(&self) -> BTreeMap<String, Vec<String>> {
        let keys = self.keys.iter().map(|(action, keys)| match keys.clone() {
            Keys::One(key) => (action.clone(), vec![key.0]),
            Keys::Several(keys) => (action.clone(), keys.into_iter().map(|key| key.0).collect()),
        });
        keys.collect()
    }

    /// Paths in the file are relative to it.
    pub(crate) fn read(path: &Path) -> anyhow::Result<Self> {
        let text = files::read_text(path, LARGEST_FILE)?;
        let mut config: Self =
            parse_versioned(&text, VERSION).with_context(|| files::shown(path))?;
        let beside = |file: &Path| path.with_file_name("").join(file);
        config.key = config.key.as_deref().map(beside);
        config.protocol_parameters = config.protocol_parameters.as_deref().map(beside);
        let theme_file = config
            .theme
            .as_deref()
            .map(|theme| beside(theme.as_ref()))
            .filter(|file| file.is_file());
        config.theme = theme_file
            .map(|file| file.to_string_lossy().into_owned())
            .or(config.theme);
        Ok(config)
    }

    pub(crate) fn rates(&self) -> RateSettings {
        RateSettings::of(&self.tokens, self.max_rate_age.map(|age| age.0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::Rate;

    fn parse(text: &str) -> Result<Config, String> {
        parse_versioned(text, VERSION).map_err(|error| error.to_string())
    }

    #[test]
    fn values_are_read_as_strings_or_numbers() {
        let config = parse(
            "reserve = '2.5 ADA'\nepsilon = 0.001\n[tokens.DJED]\nper_ada = 0.4\ndepth = 'none'",
        )
        .unwrap();
        assert_eq!(config.reserve.unwrap().0.0, 2_500_000);
        assert_eq!(config.epsilon.unwrap().0, Epsilon::default());
        let token = &config.rates().tokens[0];
        assert_eq!(
            (token.rate, token.depth),
            (Some(Rate::PerAda("0.4".parse().unwrap())), Some(None))
        );
    }

    #[test]
    fn the_template_has_every_key_and_each_can_be_used() {
        let used: Vec<&str> = TEMPLATE
            .lines()
            .map(|line| line.strip_prefix("# ").unwrap_or(line))
            .collect();
        assert_eq!(parse(&used.join("\n")).unwrap().rates().feeds.len(), 1);
        let known = toml::from_str::<Config>("unknown = 1")
            .unwrap_err()
            .message()
            .to_owned();
        let keys: Vec<&str> = known.split('`').skip(3).step_by(2).collect();
        let is_shown = |key: &&str| {
            used.iter()
                .any(|line| line.trim_start_matches('[').starts_with(key))
        };
        assert!(keys.len() > 15 && keys.iter().all(is_shown), "{keys:?}");
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        for (text, complaint) in [
            (
                "\nreserv = 5",
                "line 2: unknown key `reserv`; did you mean `reserve`?",
            ),
            ("[tokens.A]\n\nprice = '1,5'", "line 3: `1,5` has a comma"),
            ("[tokens.A]\nprice = 1\nper_ada = 1", "not both"),
            ("[tokens.A]\ndecimals = 40", "decimals"),
            (
                "[tokens.A]\nurl = 'http://127.0.0.1/'",
                "`price_at` (ada for a token) or `per_ada_at`",
            ),
            ("version = 2\nnovelty = 1", "later version"),
            ("reserve = ", "line 1"),
            ("version = '2'", "later version"),
            ("reserve\u{a0}= 5", "no-break"),
            ("reserve = “5”", "curly quote"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(complaint), "{text:?} gave {error}");
        }
    }
}
