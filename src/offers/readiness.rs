//! Why the service is not ready, in words that strangers may read.

use super::refusal::{Code, OfferRefusal};
use crate::engine::Trouble;

#[derive(Debug, thiserror::Error)]
pub(super) enum Unready {
    #[error("{}", .0.in_public())]
    Unhealthy(Box<Trouble>),
    #[error("no chain is known yet")]
    NoChainYet,
    #[error("the source takes no offers")]
    SourceTakesNoOffers,
    #[error("offers cannot be stored")]
    StoreFailed,
    #[error("the offers from before the restart are being checked")]
    Restoring,
    #[error("the service is stopping")]
    Stopping,
}

impl Unready {
    /// Whether only a restart ends it.
    pub(super) fn is_permanent(&self) -> bool {
        match self {
            Self::Unhealthy(trouble) => trouble.is_permanent(),
            Self::NoChainYet | Self::StoreFailed | Self::Restoring => false,
            Self::SourceTakesNoOffers | Self::Stopping => true,
        }
    }
}

impl From<&Trouble> for Unready {
    fn from(trouble: &Trouble) -> Self {
        Self::Unhealthy(Box::new(trouble.clone()))
    }
}

impl From<Unready> for OfferRefusal {
    fn from(unready: Unready) -> Self {
        Code::NotReady.because(unready)
    }
}
