//! The settings that can be read and changed over HTTP.

use serde::{Deserialize, Serialize};

use crate::asset::serde_text::Text;
use crate::config::Amount;
use crate::engine::Tuning;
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
}

impl PolicyBody {
    /// `reserve_in_use` stands in when the reserve is left to the source.
    pub(super) fn of(tuning: &Tuning, reserve_in_use: Option<u64>) -> Self {
        let reserve = tuning.reserve.or(reserve_in_use);
        Self {
            reserve: reserve.map(|lovelace| Text(Amount(lovelace))),
            epsilon: Some(Text(tuning.epsilon)),
            algorithm: Some(Text(tuning.algorithm)),
            valuation: Some(Text(tuning.valuation)),
        }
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
