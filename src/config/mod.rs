//! The operator's TOML config, described in `docs/config.md`.

mod keys;
mod limits;
mod polling;
mod save;
mod syntax;
mod tokens;
mod values;
mod webhook;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;
pub(crate) use keys::ConfigKey;
pub(crate) use polling::PriceRules;
pub(crate) use save::{accept_price, save};
use serde::{Deserialize, Deserializer};
use syntax::TomlError;
pub(crate) use syntax::parse_versioned;
pub(crate) use tokens::RateSettings;
use tokens::TokenSection;
pub(crate) use values::{Amount, Depth, Span};
pub(crate) use webhook::WebhookSettings;

use crate::asset::Address;
use crate::asset::serde_text::Text;
use crate::chain::cardano::{Network, parse_address};
use crate::files;
use crate::market::Valuation;
use crate::select::{Algorithm, Epsilon};

/// What `babeltop config` prints.
pub(crate) const TEMPLATE: &str = include_str!("template.toml");
const VERSION: u32 = 1;
/// The most bytes in a config or a theme.
pub(crate) const LARGEST_FILE: u64 = 4 << 20;

/// The file as it is written. A key that it leaves out is left to a flag or to the source.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    /// `parse_versioned` checks it. The field only makes it a known key.
    #[serde(rename = "version")]
    _version: Option<Text<u32>>,
    pub reserve: Option<Text<Amount>>,
    pub epsilon: Option<Text<Epsilon>>,
    pub block_size: Option<Text<u64>>,
    pub time_limit: Option<Text<Span>>,
    pub algorithm: Option<Text<Algorithm>>,
    pub valuation: Option<Text<Valuation>>,
    pub key: Option<PathBuf>,
    #[serde(deserialize_with = "deserialize_address")]
    pub address: Option<Address>,
    pub offers_only: bool,
    pub network: Option<Text<Network>>,
    pub protocol_parameters: Option<PathBuf>,
    pub era_tag: Option<Text<u64>>,
    pub theme: Option<String>,
    pub mouse: Option<bool>,
    pub ascii: Option<bool>,
    keys: BTreeMap<String, BoundKeys>,
    pub webhook: Option<WebhookSettings>,
    pub pool_limit: Option<Text<u64>>,
    pub finality: Option<Text<u64>>,
    pub gather: Option<Text<Span>>,
    pub limits: limits::LimitsSection,
    max_rate_age: Option<Text<Span>>,
    tokens: BTreeMap<String, TokenSection>,
}

/// The keys that one action of the console is bound to.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "expected a key in quotes, or a list of them")]
enum BoundKeys {
    One(Text<String>),
    Several(Vec<Text<String>>),
}

impl BoundKeys {
    fn names(&self) -> Vec<String> {
        match self {
            Self::One(key) => vec![key.0.clone()],
            Self::Several(keys) => keys.iter().map(|key| key.0.clone()).collect(),
        }
    }
}

fn deserialize_address<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Address>, D::Error> {
    let text = String::deserialize(input)?;
    let address = parse_address(&text).map_err(serde::de::Error::custom)?;
    Ok(Some(address))
}

impl Config {
    /// Where the config is when no flag says.
    pub(crate) fn usual_path() -> Option<PathBuf> {
        let folder = match std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from) {
            Some(folder) if folder.is_absolute() => folder,
            _ => files::home_folder()?.join(".config"),
        };
        Some(folder.join("babeltop/config.toml"))
    }

    /// Reads the file, and resolves the paths in it against its folder and the home folder.
    pub(crate) fn read(path: &Path) -> anyhow::Result<Self> {
        let text = files::read_text(path, LARGEST_FILE)?;
        let mut config = Self::parse(&text).with_context(|| files::shown(path))?;
        config.resolve_paths(&path.with_file_name(""));
        Ok(config)
    }

    pub(crate) fn parse(text: &str) -> Result<Self, TomlError> {
        parse_versioned(text, VERSION)
    }

    fn resolve_paths(&mut self, folder: &Path) {
        if let Some(key) = &mut self.key {
            *key = files::resolve_path(key, folder);
        }
        if let Some(parameters) = &mut self.protocol_parameters {
            *parameters = files::resolve_path(parameters, folder);
        }

        // A theme that names no file may be a built-in one.
        if let Some(theme) = &mut self.theme {
            let file = files::resolve_path(theme.as_ref(), folder);
            if file.is_file() {
                *theme = file.to_string_lossy().into_owned();
            }
        }
    }

    /// The `[keys]` section: for each action that it names, the keys that do it.
    pub(crate) fn rebound_keys(&self) -> BTreeMap<String, Vec<String>> {
        self.keys
            .iter()
            .map(|(action, keys)| (action.clone(), keys.names()))
            .collect()
    }

    pub(crate) fn rates(&self) -> RateSettings {
        let max_age = self.max_rate_age.map(|Text(Span(age))| age);
        RateSettings::from_sections(&self.tokens, max_age)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::Rate;

    #[test]
    fn values_are_read_as_strings_or_numbers() {
        let text =
            "reserve = '2.5 ADA'\nepsilon = 0.001\n[tokens.DJED]\nper_ada = 0.4\ndepth = 'none'";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.reserve, Some(Text(Amount(2_500_000))));
        assert_eq!(config.epsilon.unwrap().0, Epsilon::default());

        let token = &config.rates().tokens[0];
        assert_eq!(token.rate, Some(Rate::PerAda("0.4".parse().unwrap())));
        assert_eq!(token.depth, Some(None));
    }

    #[test]
    fn an_integer_may_fill_64_bits() {
        let text = "reserve = 18446744073709551615\npool_limit = 9_223_372_036_854_775_808";
        let config = Config::parse(text).unwrap();
        assert_eq!(config.reserve, Some(Text(Amount(u64::MAX))));
        assert_eq!(config.pool_limit, Some(Text(1 << 63)));
    }

    #[test]
    fn a_bare_depth_of_a_few_fees_gets_a_hint() {
        let hints = |depth: &str, least_fee: u64| {
            let config = Config::parse(&format!("[tokens.A]\ndepth = {depth}")).unwrap();
            config.rates().depth_hints(least_fee)
        };
        assert_eq!(
            hints("500_000", 155_381),
            ["the depth of A is 500000 lovelace; for ada, write 500000ada"]
        );
        assert!(hints("500_000", 100).is_empty());
        for depth in ["0", "40000000", "'0.05ada'", "'400 lovelace'", "'none'"] {
            assert!(hints(depth, 155_381).is_empty(), "{depth}");
        }
    }

    /// Serde lists them when it refuses an unknown one.
    fn known_keys() -> Vec<String> {
        let refusal = toml_edit::de::from_str::<Config>("unknown = 1").unwrap_err();
        let quoted = syntax::quoted_words(refusal.message());
        quoted.skip(1).map(String::from).collect()
    }

    #[test]
    fn the_template_has_every_key_and_each_can_be_used() {
        let uncommented: Vec<&str> = TEMPLATE
            .lines()
            .map(|line| line.strip_prefix("# ").unwrap_or(line))
            .collect();
        let config = Config::parse(&uncommented.join("\n")).unwrap();
        assert_eq!(config.rates().feeds.len(), 3);

        let keys = known_keys();
        assert!(keys.len() > 15, "{keys:?}");
        for key in keys {
            let is_shown = uncommented
                .iter()
                .any(|line| line.trim_start_matches('[').starts_with(&key));
            assert!(is_shown, "{key}");
        }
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
            (
                "\nreserve = 18446744073709551616",
                "line 2: integer number overflowed",
            ),
            ("version = '2'", "later version"),
            ("reserve\u{a0}= 5", "no-break"),
            ("reserve = “5”", "curly quote"),
        ] {
            let error = Config::parse(text).unwrap_err().to_string();
            assert!(error.contains(complaint), "{text:?} gave {error}");
        }
    }
}
