//! The flags of the service for offers.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::ensure;

use super::Offers;
use super::hints::HintIssuer;
use crate::asset::{Decimal, ParseError};
use crate::feed::{Source, Url};
use crate::files::read_key;
use crate::web::{Access, Socket, address};

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct OfferOptions {
    /// Take Cardano offers from wallets at HOST:PORT, by CIP-198's HTTP binding
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    offers_listen: Option<SocketAddr>,
    /// What the price hints ask above the cost of an offer
    #[arg(long, value_name = "PERCENT", requires = "offers_listen")]
    #[arg(default_value = "5%", value_parser = parse_percent)]
    hints_margin: Decimal,
    /// The key that signs the price hints [default: the operator's]
    #[arg(long, value_name = "FILE", requires = "offers_listen")]
    hints_key: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
enum PercentError {
    #[error("write a percentage, such as 5%")]
    NoSign,
    #[error(transparent)]
    NotANumber(ParseError),
}

/// The sign is required, since a bare 0.05 could mean either of two things.
fn parse_percent(text: &str) -> Result<Decimal, PercentError> {
    let number = text.trim().strip_suffix('%').ok_or(PercentError::NoSign)?;
    number.parse().map_err(PercentError::NotANumber)
}

impl OfferOptions {
    /// Binds the listener, and takes the offer streams out of `sources`.
    pub(crate) fn prepare(
        &self,
        access: Access,
        sources: &mut Vec<Source>,
    ) -> anyhow::Result<Offers> {
        let streams = take_streams(sources);
        let takes_offers = self.offers_listen.is_some() || !streams.is_empty();
        let has_live_source = !sources.iter().all(Source::is_stored);
        ensure!(
            has_live_source || !takes_offers,
            "offers are checked against a live chain; name a live Cardano source, such as \
             Ogmios's ws:// URL"
        );

        let issuer = HintIssuer {
            key: self.hints_key.as_deref().map(read_key).transpose()?,
            margin: self.hints_margin,
        };
        let socket = match self.offers_listen {
            Some(address) => Some(Socket::bind(address, access)?),
            None => None,
        };
        Ok(Offers {
            socket,
            issuer,
            streams,
        })
    }
}

fn take_streams(sources: &mut Vec<Source>) -> Vec<Url> {
    let mut streams = Vec::new();
    for source in std::mem::take(sources) {
        match source {
            Source::Url(url) if url.is_offer_stream() => streams.push(url),
            other => sources.push(other),
        }
    }
    streams
}
