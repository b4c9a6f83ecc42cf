//! A live market as the wallet commands see it.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::asset::{Address, SecretKey};
use crate::chain::paper::address_of;
use crate::feed::protocol::{Owned, Rates};
use crate::feed::{Client, Url};
use crate::files::read_key;
use crate::market::{self, Buyers};
use crate::tasks;

/// Whose outputs are meant.
#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(super) struct Owner {
    /// The key file
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The address, in hex
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    address: Option<Address>,
}

pub(super) struct Market(Client);

impl Owner {
    pub(super) fn address(&self) -> anyhow::Result<Address> {
        if let Some(address) = &self.address {
            return Ok(address.clone());
        }
        let path = self.key.as_deref().context("give --key or --address")?;
        Ok(address_of(&read_key(path)?.public()))
    }
}

/// The empty address is refused: anybody could take what is sent there.
pub(super) fn address(text: &str) -> anyhow::Result<Address> {
    let address: Address = text.trim().parse()?;
    ensure!(
        address.as_bytes().len() == 28,
        "an address has 56 hex digits"
    );
    Ok(address)
}

impl Market {
    pub(super) fn at(url: &Url) -> anyhow::Result<Self> {
        Client::new(url).map(Self).with_context(|| url.to_string())
    }

    pub(super) fn get<T: DeserializeOwned + Send + 'static>(
        &self,
        route: &str,
    ) -> anyhow::Result<T> {
        tasks::wait(self.0.get(route)).with_context(|| self.0.url.to_string())
    }

    pub(super) fn post<T: DeserializeOwned + Send + 'static>(
        &self,
        route: &str,
        body: &impl Serialize,
    ) -> anyhow::Result<T> {
        self.post_bytes(route, &serde_json::to_vec(body)?, None)
    }

    pub(super) fn post_bytes<T: DeserializeOwned + Send + 'static>(
        &self,
        route: &str,
        body: &[u8],
        key: Option<&SecretKey>,
    ) -> anyhow::Result<T> {
        tasks::wait(self.0.post(route, body, key)).with_context(|| self.0.url.to_string())
    }

    pub(super) fn outputs(&self, address: &Address) -> anyhow::Result<Vec<Owned>> {
        self.get(&format!("/v1/outputs/{address}"))
    }

    pub(super) fn rates(&self) -> anyhow::Result<(market::Market, Buyers)> {
        let rates: Rates = self.get("/v1/rates")?;
        let mut market = market::Market::default();
        for token in &rates.tokens {
            market.set(token.asset, token.terms()?);
        }
        let mut buyers = Buyers::default();
        for buyer in rates.buyers {
            buyers.publish(buyer);
        }
        Ok((market, buyers))
    }
}
