//! The policy that was set through the routes, which outlives a restart.
//!
//! Each value is kept with what the flags and the config said of its key when it was set. Once they
//! say something else, the operator has spoken again, and the later word counts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Tuning;
use crate::config::ConfigKey;

pub(super) const STORE_KEY: &str = "policy/1";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PolicyKey {
    Reserve,
    Epsilon,
    Algorithm,
    Valuation,
}

/// What the flags and the config say of one key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Configured {
    Flag(String),
    Config(String),
    Nothing,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct KeptValue {
    value: String,
    set_over: Configured,
}

pub(super) type KeptValues = BTreeMap<PolicyKey, KeptValue>;

#[derive(Default)]
pub(super) struct KeptPolicy {
    configured: BTreeMap<PolicyKey, Configured>,
    values: KeptValues,
    /// The keys whose value is an earlier run's.
    restored: Vec<PolicyKey>,
    /// Before the store has been read, saving would replace what it holds.
    is_store_read: bool,
}

/// What a snapshot shows of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct KeptKeys {
    /// These will outlive a restart.
    pub saved: Vec<PolicyKey>,
    /// These have.
    pub restored: Vec<PolicyKey>,
}

/// What came of the stored values, each as its key and its value.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Restoration {
    pub applied: Vec<String>,
    pub beaten: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("its {} is not one that this version knows", .0.config_key().name())]
pub(super) struct UnknownValue(PolicyKey);

impl PolicyKey {
    pub(super) const ALL: [Self; 4] = [
        Self::Reserve,
        Self::Epsilon,
        Self::Algorithm,
        Self::Valuation,
    ];

    pub(super) fn config_key(self) -> ConfigKey {
        match self {
            Self::Reserve => ConfigKey::Reserve,
            Self::Epsilon => ConfigKey::Epsilon,
            Self::Algorithm => ConfigKey::Algorithm,
            Self::Valuation => ConfigKey::Valuation,
        }
    }

    /// It is empty for a reserve that is left to the source.
    pub(super) fn value_in(self, tuning: &Tuning) -> String {
        match self {
            Self::Reserve => tuning.reserve.map(|it| it.to_string()).unwrap_or_default(),
            Self::Epsilon => tuning.epsilon.to_string(),
            Self::Algorithm => tuning.algorithm.to_string(),
            Self::Valuation => tuning.valuation.to_string(),
        }
    }

    fn set_in(self, tuning: &mut Tuning, value: &str) -> Option<()> {
        match self {
            Self::Reserve => tuning.reserve = Some(value.parse().ok()?),
            Self::Epsilon => tuning.epsilon = value.parse().ok()?,
            Self::Algorithm => tuning.algorithm = value.parse().ok()?,
            Self::Valuation => tuning.valuation = value.parse().ok()?,
        }
        Some(())
    }
}

impl KeptPolicy {
    /// Takes what the flags and the config say now. Says whether that beat a value.
    pub(super) fn configure(&mut self, key: PolicyKey, configured: Configured) -> bool {
        let kept = self.values.get(&key);
        let is_beaten = kept.is_some_and(|kept| kept.set_over != configured);
        if is_beaten {
            self.values.remove(&key);
            self.restored.retain(|restored| *restored != key);
        }
        self.configured.insert(key, configured);
        is_beaten
    }

    /// A route has given `key` the value that it has in `tuning`.
    pub(super) fn set(&mut self, key: PolicyKey, tuning: &Tuning) {
        let kept = KeptValue {
            value: key.value_in(tuning),
            set_over: self.configured(key).clone(),
        };
        self.values.insert(key, kept);
        self.restored.retain(|restored| *restored != key);
    }

    /// A value that was set in this run is later than the stored one, and stays.
    pub(super) fn restore(
        &mut self,
        stored: KeptValues,
        tuning: &mut Tuning,
    ) -> Result<Restoration, UnknownValue> {
        let mut restoration = Restoration::default();
        for (key, kept) in stored {
            if self.values.contains_key(&key) {
                continue;
            }
            let shown = format!("{} {}", key.config_key().name(), kept.value);
            if kept.set_over != *self.configured(key) {
                restoration.beaten.push(shown);
                continue;
            }
            key.set_in(tuning, &kept.value).ok_or(UnknownValue(key))?;
            self.values.insert(key, kept);
            self.restored.push(key);
            restoration.applied.push(shown);
        }
        Ok(restoration)
    }

    pub(super) fn note_store_read(&mut self) {
        self.is_store_read = true;
    }

    /// `None` while nothing may be saved.
    pub(super) fn to_save(&self) -> Option<&KeptValues> {
        self.is_store_read.then_some(&self.values)
    }

    pub(super) fn keys(&self) -> KeptKeys {
        let saved = self.to_save().into_iter().flat_map(KeptValues::keys);
        KeptKeys {
            saved: saved.copied().collect(),
            restored: self.restored.clone(),
        }
    }

    fn configured(&self, key: PolicyKey) -> &Configured {
        self.configured.get(&key).unwrap_or(&Configured::Nothing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: &str = r#"{
        "reserve": {"value": "7000000", "set_over": {"flag": "25000000"}},
        "algorithm": {"value": "greedy", "set_over": "nothing"}
    }"#;

    fn under_flag(reserve: &str) -> KeptPolicy {
        let mut policy = KeptPolicy::default();
        policy.configure(PolicyKey::Reserve, Configured::Flag(reserve.into()));
        policy
    }

    fn restore(policy: &mut KeptPolicy, tuning: &mut Tuning) -> Restoration {
        let stored = serde_json::from_str(STORED).unwrap();
        policy.restore(stored, tuning).unwrap()
    }

    #[test]
    fn a_changed_flag_beats_its_own_key_and_no_other() {
        let mut tuning = Tuning::default();
        let restoration = restore(&mut under_flag("30000000"), &mut tuning);
        assert_eq!(restoration.applied, ["algorithm greedy"]);
        assert_eq!(restoration.beaten, ["reserve 7000000"]);
        assert_eq!(tuning.reserve, None);

        restore(&mut under_flag("25000000"), &mut tuning);
        assert_eq!(tuning.reserve, Some(7_000_000));
    }

    #[test]
    fn a_value_set_before_the_store_opens_is_the_later_one() {
        let mut policy = under_flag("25000000");
        let mut tuning = Tuning {
            reserve: Some(1),
            ..Tuning::default()
        };
        policy.set(PolicyKey::Reserve, &tuning);
        assert_eq!(policy.to_save(), None);

        restore(&mut policy, &mut tuning);
        assert_eq!(tuning.reserve, Some(1));
        assert_eq!(policy.keys().restored, [PolicyKey::Algorithm]);
    }

    #[test]
    fn an_edit_of_the_config_beats_a_value_for_good() {
        let mut policy = KeptPolicy::default();
        restore(&mut policy, &mut Tuning::default());
        policy.note_store_read();
        assert!(!policy.configure(PolicyKey::Algorithm, Configured::Nothing));
        assert!(policy.configure(PolicyKey::Algorithm, Configured::Config("fifo".into())));
        assert!(!policy.configure(PolicyKey::Algorithm, Configured::Nothing));
        assert_eq!(policy.keys(), KeptKeys::default());
    }
}
