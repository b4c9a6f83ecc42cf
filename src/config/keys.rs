//! The config's top-level keys, and which of them differ between two versions of the file.

use super::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConfigKey {
    Reserve,
    Epsilon,
    BlockSize,
    TimeLimit,
    Algorithm,
    Valuation,
    OffersOnly,
    PoolLimit,
    Finality,
    Gather,
    Limits,
    MaxRateAge,
    Tokens,
    /// A key that is read only when the process starts, by its name.
    AtStart(&'static str),
}

impl ConfigKey {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reserve => "reserve",
            Self::Epsilon => "epsilon",
            Self::BlockSize => "block_size",
            Self::TimeLimit => "time_limit",
            Self::Algorithm => "algorithm",
            Self::Valuation => "valuation",
            Self::OffersOnly => "offers_only",
            Self::PoolLimit => "pool_limit",
            Self::Finality => "finality",
            Self::Gather => "gather",
            Self::Limits => "limits",
            Self::MaxRateAge => "max_rate_age",
            Self::Tokens => "tokens",
            Self::AtStart(name) => name,
        }
    }

    pub(crate) fn needs_restart(self) -> bool {
        matches!(self, Self::AtStart(_))
    }
}

impl Config {
    pub(crate) fn changed_keys(&self, new: &Self) -> Vec<ConfigKey> {
        // No field is skipped with `..`, so a key that is added cannot be forgotten here.
        let Self {
            _version,
            reserve,
            epsilon,
            block_size,
            time_limit,
            algorithm,
            valuation,
            key,
            address,
            offers_only,
            network,
            protocol_parameters,
            era_tag,
            theme,
            mouse,
            ascii,
            keys,
            webhook,
            pool_limit,
            finality,
            gather,
            limits,
            max_rate_age,
            tokens,
        } = self;
        let differences = [
            (ConfigKey::Reserve, *reserve != new.reserve),
            (ConfigKey::Epsilon, *epsilon != new.epsilon),
            (ConfigKey::BlockSize, *block_size != new.block_size),
            (ConfigKey::TimeLimit, *time_limit != new.time_limit),
            (ConfigKey::Algorithm, *algorithm != new.algorithm),
            (ConfigKey::Valuation, *valuation != new.valuation),
            (ConfigKey::OffersOnly, *offers_only != new.offers_only),
            (ConfigKey::PoolLimit, *pool_limit != new.pool_limit),
            (ConfigKey::Finality, *finality != new.finality),
            (ConfigKey::Gather, *gather != new.gather),
            (ConfigKey::Limits, *limits != new.limits),
            (ConfigKey::MaxRateAge, *max_rate_age != new.max_rate_age),
            (ConfigKey::Tokens, *tokens != new.tokens),
            (ConfigKey::AtStart("key"), *key != new.key),
            (ConfigKey::AtStart("address"), *address != new.address),
            (ConfigKey::AtStart("network"), *network != new.network),
            (
                ConfigKey::AtStart("protocol_parameters"),
                *protocol_parameters != new.protocol_parameters,
            ),
            (ConfigKey::AtStart("era_tag"), *era_tag != new.era_tag),
            (ConfigKey::AtStart("theme"), *theme != new.theme),
            (ConfigKey::AtStart("mouse"), *mouse != new.mouse),
            (ConfigKey::AtStart("ascii"), *ascii != new.ascii),
            (ConfigKey::AtStart("keys"), *keys != new.keys),
            (ConfigKey::AtStart("webhook"), *webhook != new.webhook),
        ];
        let changed = differences.into_iter().filter(|(_, differs)| *differs);
        changed.map(|(key, _)| key).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changed(old: &str, new: &str) -> Vec<&'static str> {
        let old = Config::parse(old).unwrap();
        let keys = old.changed_keys(&Config::parse(new).unwrap());
        keys.into_iter().map(ConfigKey::name).collect()
    }

    #[test]
    fn a_key_has_changed_when_its_meaning_has() {
        assert!(changed("reserve = '2ada'", "# Two.\nreserve = 2000000").is_empty());
        assert_eq!(
            changed("reserve = 1", "epsilon = 0.5"),
            ["reserve", "epsilon"]
        );
        assert_eq!(
            changed("[tokens.A]\nprice = 1", "[tokens.A]\nprice = 2"),
            ["tokens"]
        );
        assert_eq!(
            changed("key = 'a'", "key = 'b'\nera_tag = 8"),
            ["key", "era_tag"]
        );
    }
}
