//! The settings that can be read and changed over HTTP.

use serde::{Deserialize, Serialize};

use crate::asset::serde_text::Text;
use crate::config::Amount;
use crate::engine::{Fault, PolicyKey, Snapshot, Tuning};
use crate::market::Valuation;
use crate::select::{Algorithm, Epsilon};

/// In a request, a key that is left out keeps its value.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PolicyBody {
    reserve: Option<Text<Amount>>,
    epsilon: Option<Text<Epsilon>>,
    algorithm: Option<Text<Algorithm>>,
    valuation: Option<Text<Valuation>>,
    /// A request may have these two, so that an answer can be sent back. They change nothing.
    saved: Vec<PolicyKey>,
    restored: Vec<PolicyKey>,
}

impl PolicyBody {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let tuning = &snapshot.tuning;
        // The block's stands in when the reserve is left to the source.
        let reserve_in_use = snapshot.block().map(|block| block.policy.reserve);
        let reserve = tuning.reserve.or(reserve_in_use);
        let saved = match snapshot.fault {
            Some(Fault::Store(_)) => Vec::new(),
            _ => snapshot.kept_policy.saved.clone(),
        };
        Self {
            reserve: reserve.map(|lovelace| Text(Amount(lovelace))),
            epsilon: Some(Text(tuning.epsilon)),
            algorithm: Some(Text(tuning.algorithm)),
            valuation: Some(Text(tuning.valuation)),
            saved,
            restored: snapshot.kept_policy.restored.clone(),
        }
    }

    pub(super) fn given_keys(&self) -> Vec<PolicyKey> {
        let keys = [
            self.reserve.and(Some(PolicyKey::Reserve)),
            self.epsilon.and(Some(PolicyKey::Epsilon)),
            self.algorithm.and(Some(PolicyKey::Algorithm)),
            self.valuation.and(Some(PolicyKey::Valuation)),
        ];
        keys.into_iter().flatten().collect()
    }

    pub(super) fn apply_to(&self, tuning: &mut Tuning) {
        if let Some(Text(Amount(reserve))) = self.reserve {
            tuning.reserve = Some(reserve);
        }
        if let Some(Text(epsilon)) = self.epsilon {
            tuning.epsilon = epsilon;
        }
        if let Some(Text(algorithm)) = self.algorithm {
            tuning.algorithm = algorithm;
        }
        if let Some(Text(valuation)) = self.valuation {
            tuning.valuation = valuation;
        }
    }
}
