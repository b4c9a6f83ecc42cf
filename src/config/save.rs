//! Writes the console's settings into the config, and leaves the rest of the file as it is.

use std::path::Path;

use anyhow::Context;
use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::{Config, LARGEST_FILE, RateSettings, VERSION, parse_versioned};
use crate::asset::Unit;
use crate::files::{Existing, read_text, shown, write_atomically};
use crate::market::{Rate, TokenOverride};

/// `settings` are top-level keys. Nothing is written unless the result is a valid config. A polled token keeps its
/// `url`, and so gets no rate. Gives the rates as the config now has them.
pub(crate) fn save(
    path: &Path,
    settings: &[(&str, String)],
    tokens: &[TokenOverride],
) -> anyhow::Result<RateSettings> {
    let old = if path.exists() {
        read_text(path, LARGEST_FILE)?
    } else {
        format!("version = {VERSION}\n")
    };
    let new = edited(&old, settings, tokens)
        .with_context(|| format!("{} is left as it was", shown(path)))?;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let written = folder
        .map_or(Ok(()), std::fs::create_dir_all)
        .and_then(|()| {
            write_atomically(path, Existing::Replace, |out| out.write_all(new.as_bytes()))
        });
    written.with_context(|| format!("cannot write {}", shown(path)))?;
    Ok(parse_versioned::<Config>(&new, VERSION)?.rates())
}

fn edited(
    old: &str,
    settings: &[(&str, String)],
    tokens: &[TokenOverride],
) -> anyhow::Result<String> {
    parse_versioned::<Config>(old, VERSION)?;
    let mut document: DocumentMut = old.parse()?;
    for (key, value) in settings {
        set(document.as_table_mut(), key, value.as_str());
    }
    for token in tokens {
        let mut implicit = Table::new();
        implicit.set_implicit(true);
        let sections = document
            .entry("tokens")
            .or_insert(Item::Table(implicit))
            .as_table_like_mut()
            .context("`tokens` is no table")?;
        let name = section_name(sections, token);
        write_token(
            sections
                .entry(&name)
                .or_insert(toml_edit::table())
                .as_table_like_mut()
                .context("a token is no table")?,
            token,
        );
    }
    let new = document.to_string();
    parse_versioned::<Config>(&new, VERSION)?;
    Ok(new)
}

/// The section that is about this token already, or else a new name.
fn section_name(sections: &dyn TableLike, token: &TokenOverride) -> String {
    let asset_of = |name: &str, section: &Item| {
        section
            .get("asset")
            .and_then(Item::as_str)
            .unwrap_or(name)
            .parse()
            .ok()
    };
    let is_about_it = |(name, section): &(&str, &Item)| match asset_of(name, section) {
        Some(asset) => token.asset == Some(asset),
        None => name.eq_ignore_ascii_case(&token.name),
    };
    let fresh = token
        .asset
        .filter(|_| sections.contains_key(&token.name))
        .map_or_else(|| token.name.clone(), |asset| asset.to_string());
    sections
        .iter()
        .find(is_about_it)
        .map_or(fresh, |(name, _)| name.into())
}

fn write_token(section: &mut dyn TableLike, token: &TokenOverride) {
    if let Some(asset) = token.asset {
        set(section, "asset", asset.to_string());
    }
    if let Some(rate) = token.rate.filter(|_| !section.contains_key("url")) {
        let (key, other, number) = match rate {
            Rate::Price(price) => ("price", "per_ada", price),
            Rate::PerAda(tokens) => ("per_ada", "price", tokens),
        };
        section.remove(other);
        set(section, key, number.to_string());
    }
    token
        .decimals
        .into_iter()
        .for_each(|decimals| set(section, "decimals", i64::from(decimals)));
    token.depth.into_iter().for_each(|depth| {
        set(
            section,
            "depth",
            depth.map_or_else(|| "none".into(), |depth| Unit::Ada.show(depth)),
        )
    });
    token
        .enabled
        .into_iter()
        .for_each(|enabled| set(section, "enabled", enabled));
}

/// Keeps the comments around an old value.
fn set(table: &mut dyn TableLike, key: &str, value: impl Into<Value>) {
    let mut value = value.into();
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert(key, Item::Value(value))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::token;

    fn priced() -> TokenOverride {
        TokenOverride {
            name: "A".into(),
            asset: Some(token("A")),
            rate: Some(Rate::Price(2.into())),
            ..TokenOverride::default()
        }
    }

    #[test]
    fn comments_and_other_keys_stay() {
        let old = "# mine\nreserve = 5 # careful\n\n[tokens.a]\nper_ada = 4\ndepth = 9 # thin\n";
        let new = edited(
            old,
            &[("reserve", "7 ada".into()), ("epsilon", "1%".into())],
            &[priced()],
        )
        .unwrap();
        let expected = format!(
            "# mine\nreserve = \"7 ada\" # careful\nepsilon = \"1%\"\n\n[tokens.a]\ndepth = 9 # thin\nasset = \"{}\"\nprice = \"2\"\n",
            token("A")
        );
        assert_eq!(new, expected);
    }

    #[test]
    fn a_rate_is_not_saved_over_a_polled_one() {
        let old = "[tokens.A]\nurl = 'http://127.0.0.1/'\nprice_at = '/p'\n";
        assert_eq!(
            edited(old, &[], &[priced()]).unwrap(),
            format!("{old}asset = \"{}\"\n", token("A"))
        );
    }
}
