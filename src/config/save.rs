//! Writes the console's settings into the config, and leaves the rest of the file as it is.

use std::io;
use std::path::Path;

use anyhow::Context;
use toml_edit::{DocumentMut, Item, Table, TableLike, Value};

use super::syntax::parse_document;
use super::{Config, LARGEST_FILE, RateSettings, VERSION};
use crate::asset::{AssetId, Decimal, Unit};
use crate::files::{Existing, read_text, shown, write_atomically};
use crate::market::{Rate, TokenOverride};
use crate::text::clean;

/// Sets the top-level keys in `settings` and the sections of `tokens`, and gives the rates that the
/// config then has.
///
/// Nothing is written unless the result is a valid config.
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

    let untouched = || format!("{} is left as it was", shown(path));
    let new = edited(&old, settings, tokens).with_context(untouched)?;
    let config = Config::parse(&new).with_context(untouched)?;

    write_with_folders(path, &new).with_context(|| format!("cannot write {}", shown(path)))?;
    Ok(config.rates())
}

/// Sets `accept_price` for a polled token, and gives the name of its section.
pub(crate) fn accept_price(path: &Path, token: &str, price: Decimal) -> anyhow::Result<String> {
    let old = read_text(path, LARGEST_FILE)?;
    let untouched = || format!("{} is left as it was", shown(path));
    let name = polled_section(&Config::parse(&old).with_context(untouched)?, token);
    let name = name.with_context(untouched)?;

    let mut document = parse_document(&old)?.into_mut();
    let section = document["tokens"][&name].as_table_like_mut();
    let section = section.context("a token is no table")?;
    set(section, "accept_price", price.to_string());

    let new = document.to_string();
    Config::parse(&new).with_context(untouched)?;
    write_with_folders(path, &new).with_context(|| format!("cannot write {}", shown(path)))?;
    Ok(name)
}

/// The name as it is written. Its case counts only where two sections differ in nothing else.
fn polled_section(config: &Config, token: &str) -> anyhow::Result<String> {
    let rules = config.rates().rules;
    let names = config.tokens.keys();
    let polled: Vec<&String> = names
        .filter(|name| rules.contains_key(name.trim()))
        .collect();

    let exact = polled.iter().find(|name| name.trim() == token);
    let loose = polled
        .iter()
        .find(|name| name.trim().eq_ignore_ascii_case(token));
    if let Some(name) = exact.or(loose) {
        return Ok((*name).clone());
    }
    anyhow::ensure!(!polled.is_empty(), "it polls no price");
    let known: Vec<String> = polled.iter().map(|name| clean(name, 130)).collect();
    anyhow::bail!(
        "it polls no {}, only {}",
        clean(token, 130),
        known.join(", ")
    )
}

fn write_with_folders(path: &Path, text: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    write_atomically(path, Existing::Replace, |out| {
        out.write_all(text.as_bytes())
    })
}

fn edited(
    old: &str,
    settings: &[(&str, String)],
    tokens: &[TokenOverride],
) -> anyhow::Result<String> {
    // A file with a fault, or of a later version, is for the operator to edit.
    Config::parse(old)?;
    let mut document = parse_document(old)?.into_mut();

    for (key, value) in settings {
        set(document.as_table_mut(), key, value.as_str());
    }
    for token in tokens {
        let section = section_of(&mut document, token)?;
        write_token(section, token);
    }
    Ok(document.to_string())
}

/// The token's section, which is added if there is none.
fn section_of<'a>(
    document: &'a mut DocumentMut,
    token: &TokenOverride,
) -> anyhow::Result<&'a mut dyn TableLike> {
    // An implicit table gets no `[tokens]` line of its own.
    let mut implicit = Table::new();
    implicit.set_implicit(true);
    let sections = document.entry("tokens").or_insert(Item::Table(implicit));
    let sections = sections
        .as_table_like_mut()
        .context("`tokens` is no table")?;

    let name = section_name(sections, token);
    let section = sections.entry(&name).or_insert(toml_edit::table());
    section.as_table_like_mut().context("a token is no table")
}

/// The name of the section that is about this token already, or else a new name.
fn section_name(sections: &dyn TableLike, token: &TokenOverride) -> String {
    for (name, section) in sections.iter() {
        if is_about(token, name, section) {
            return name.to_owned();
        }
    }

    // Another asset's section may have taken the ticker.
    match token.asset {
        Some(asset) if sections.contains_key(&token.name) => asset.to_string(),
        _ => token.name.clone(),
    }
}

/// A section is known by its asset id, in its `asset` key or as its name, or else by its ticker.
fn is_about(token: &TokenOverride, name: &str, section: &Item) -> bool {
    let asset_key = section.get("asset").and_then(Item::as_str);
    match asset_key.unwrap_or(name).parse::<AssetId>() {
        Ok(asset) => token.asset == Some(asset),
        Err(_) => name.eq_ignore_ascii_case(&token.name),
    }
}

fn write_token(section: &mut dyn TableLike, token: &TokenOverride) {
    if let Some(asset) = token.asset {
        set(section, "asset", asset.to_string());
    }

    // A polled token keeps its `url`, and a section may not have both that and a rate.
    if let Some(rate) = token.rate
        && !section.contains_key("url")
        && !section.contains_key("feeds")
    {
        write_rate(section, rate);
    }

    if let Some(decimals) = token.decimals {
        set(section, "decimals", i64::from(decimals));
    }
    match token.depth {
        Some(Some(depth)) => set(section, "depth", Unit::Ada.show(depth)),
        Some(None) => set(section, "depth", "none"),
        None => {}
    }
    if let Some(enabled) = token.enabled {
        set(section, "enabled", enabled);
    }
}

fn write_rate(section: &mut dyn TableLike, rate: Rate) {
    match rate {
        Rate::Price(price) => {
            section.remove("per_ada");
            set(section, "price", price.to_string());
        }
        Rate::PerAda(tokens) => {
            section.remove("price");
            set(section, "per_ada", tokens.to_string());
        }
    }
}

/// Keeps the comments around an old value.
fn set(table: &mut dyn TableLike, key: &str, value: impl Into<Value>) {
    let mut value = value.into();
    if let Some(old) = table.get_mut(key).and_then(Item::as_value_mut) {
        *value.decor_mut() = old.decor().clone();
        *old = value;
    } else {
        table.insert(key, Item::Value(value));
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
        let settings = [("reserve", "7 ada".into()), ("epsilon", "1%".into())];
        let new = edited(old, &settings, &[priced()]).unwrap();

        let expected = format!(
            "# mine\nreserve = \"7 ada\" # careful\nepsilon = \"1%\"\n\n\
             [tokens.a]\ndepth = 9 # thin\nasset = \"{}\"\nprice = \"2\"\n",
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
