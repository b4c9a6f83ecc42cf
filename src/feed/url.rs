//! A server's address.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

/// It is shown without its password and query, which may hold a secret.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Url(pub reqwest::Url);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum UrlError {
    #[error("not a URL such as `{example}`: {cause}")]
    Malformed {
        example: &'static str,
        cause: String,
    },
    #[error("`{0}:` is not supported; a URL begins with http:// or https://")]
    Scheme(String),
}

impl Url {
    /// For a text that is known to begin with `ws://` or `wss://`.
    pub(super) fn of_websocket(text: &str) -> Result<Self, UrlError> {
        Self::like("ws://127.0.0.1:1337", text)
    }

    fn like(example: &'static str, text: &str) -> Result<Self, UrlError> {
        match reqwest::Url::parse(text.trim()) {
            Ok(url) => Ok(Self(url)),
            Err(error) => Err(UrlError::Malformed {
                example,
                cause: error.to_string(),
            }),
        }
    }

    /// The host, without the brackets of an IPv6 address.
    pub(super) fn host(&self) -> &str {
        let host = self.0.host_str().unwrap_or_default();
        host.trim_matches(['[', ']'])
    }

    /// The path, without a slash at its end.
    pub(super) fn path(&self) -> &str {
        self.0.path().trim_end_matches('/')
    }

    pub(super) fn is_local(&self) -> bool {
        match self.host().parse::<IpAddr>() {
            Ok(address) => address.is_loopback(),
            Err(_) => self.host() == "localhost",
        }
    }

    pub(crate) fn is_offer_stream(&self) -> bool {
        self.path().ends_with("/offers/stream")
    }
}

impl FromStr for Url {
    type Err = UrlError;

    fn from_str(text: &str) -> Result<Self, UrlError> {
        let url = Self::like("http://127.0.0.1:7878", text)?;
        match url.0.scheme() {
            "http" | "https" => Ok(url),
            other => Err(UrlError::Scheme(other.into())),
        }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{}{}",
            self.0.origin().ascii_serialization(),
            self.path()
        )
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_shown_without_its_secrets() {
        let with_secrets = "https://user:hunter2@example.org:8443/v/?key=hunter2#hunter2";
        let url: Url = with_secrets.parse().unwrap();
        assert_eq!(format!("{url}"), "https://example.org:8443/v");
        assert_eq!(format!("{url:?}"), "https://example.org:8443/v");
    }
}
