//! Which token a person means by a ticker or an asset id.

use super::Market;
use crate::asset::AssetId;
use crate::text::{clean, suggestion};

/// How much of a name a message repeats.
const NAME_CHARS: usize = 40;

/// Why a name means no single token. The names in it are safe to print.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum TokenNameError {
    #[error("the source lists no token {name}; give its asset id")]
    Unlisted { name: String },
    #[error("the source lists no token {name}; did you mean {ticker}?")]
    Misspelt { name: String, ticker: String },
    /// There are at least two namesakes.
    #[error("{name} is the ticker of {} and {}; give the asset id", namesakes[0], namesakes[1])]
    Ambiguous {
        name: String,
        namesakes: Vec<AssetId>,
    },
}

impl Market {
    /// The token that `name` means: an asset id, or a ticker that exactly one listed token has.
    pub(crate) fn find(&self, name: &str) -> Result<AssetId, TokenNameError> {
        if let Ok(asset) = name.parse() {
            return Ok(asset);
        }

        let namesakes: Vec<AssetId> = self
            .tickers()
            .filter(|(_, ticker)| ticker.eq_ignore_ascii_case(name))
            .map(|(asset, _)| asset)
            .collect();
        if let [asset] = namesakes[..] {
            return Ok(asset);
        }

        let name = clean(name, NAME_CHARS);
        if !namesakes.is_empty() {
            return Err(TokenNameError::Ambiguous { name, namesakes });
        }

        let tickers = self.tickers().map(|(_, ticker)| ticker);
        Err(match suggestion(&name, tickers).map(str::to_owned) {
            Some(ticker) => TokenNameError::Misspelt { name, ticker },
            None => TokenNameError::Unlisted { name },
        })
    }

    fn tickers(&self) -> impl Iterator<Item = (AssetId, &str)> {
        self.tokens()
            .filter_map(|(asset, terms)| Some((*asset, terms.ticker.as_deref()?)))
    }
}
