//! The bearer token that a server asks for.

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::asset::Hash;

/// Only the token's hash is kept.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    hash: Hash<32>,
}

impl Token {
    /// `None` if the variable is not set, or is empty.
    pub(crate) fn from_env(variable: &str) -> Option<Self> {
        let written = Zeroizing::new(std::env::var(variable).ok()?);
        // A secret that was made from a file ends in a newline, which no header can hold.
        let secret = written.trim();
        if secret.is_empty() {
            return None;
        }
        let hash = Hash::<32>::of(secret.as_bytes());
        Some(Self { hash })
    }

    pub(super) fn is_in(self, headers: &HeaderMap) -> bool {
        let Some(given) = bearer_credentials(headers) else {
            return false;
        };
        let given_hash = Hash::<32>::of(given.as_bytes());
        given_hash.0.ct_eq(&self.hash.0).into()
    }
}

fn bearer_credentials(headers: &HeaderMap) -> Option<&str> {
    let authorization = headers.get(AUTHORIZATION)?.to_str().ok()?;
    let (scheme, credentials) = authorization.split_once(' ')?;
    let is_bearer = scheme.eq_ignore_ascii_case("bearer");
    is_bearer.then_some(credentials.trim())
}
