//! A server's address.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;

use super::secrets::{HIDDEN, Secrets};

const OFFER_STREAM: &str = "/offers/stream";
/// A label of a host's name that is this long, and has a digit, is taken for a key.
const SHORTEST_KEY_IN_HOST: usize = 20;
/// In a path or a query, anything shorter is taken for a word such as `v1` or `true`.
const SHORTEST_KEY: usize = 6;
/// And so is anything shorter than this that has only small letters.
const SHORTEST_KEY_OF_LETTERS: usize = 16;

/// It is shown without its name, password, path and query, since providers put keys in each.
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
        self.path().ends_with(OFFER_STREAM)
    }

    /// The name and password, as basic authentication sends them.
    pub(super) fn basic_credentials(&self) -> Option<String> {
        let name = self.0.username();
        if name.is_empty() && self.0.password().is_none() {
            return None;
        }
        let credentials = format!("{name}:{}", self.0.password().unwrap_or(""));
        let credentials: Vec<u8> = percent_decode_str(&credentials).collect();
        Some(BASE64_STANDARD.encode(credentials))
    }

    /// Each part that may be a key, as it is sent and as a server decodes it.
    pub(super) fn secrets(&self) -> Secrets {
        let query = self.0.query().unwrap_or_default().split('&');
        let values = query.map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value));
        let mut parts: Vec<&str> = self.path().split('/').chain(values).collect();
        parts.push(self.0.username());
        parts.retain(|part| may_be_key(part));
        parts.extend(self.0.password());
        parts.extend(self.keys_in_host());

        let mut secrets = Secrets::default();
        for part in parts {
            secrets.add(part);
            secrets.add(&percent_decode_str(part).decode_utf8_lossy());
        }
        secrets.add(&self.basic_credentials().unwrap_or_default());
        secrets
    }

    fn keys_in_host(&self) -> impl Iterator<Item = &str> {
        let labels = self.0.domain().unwrap_or_default().split('.');
        labels.filter(|label| {
            label.len() >= SHORTEST_KEY_IN_HOST && label.bytes().any(|it| it.is_ascii_digit())
        })
    }
}

fn may_be_key(part: &str) -> bool {
    if part.bytes().all(|byte| byte.is_ascii_lowercase()) {
        return part.len() >= SHORTEST_KEY_OF_LETTERS;
    }
    part.len() >= SHORTEST_KEY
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
        let mut origin = self.0.origin().ascii_serialization();
        for key in self.keys_in_host() {
            origin = origin.replace(key, &HIDDEN.to_string());
        }
        f.write_str(&origin)?;

        let route = if self.is_offer_stream() {
            OFFER_STREAM
        } else {
            ""
        };
        if self.path() != route {
            write!(f, "/{HIDDEN}")?;
        }
        f.write_str(route)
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
        assert_eq!(format!("{url}"), "https://example.org:8443/…");
        assert_eq!(format!("{url:?}"), "https://example.org:8443/…");
    }

    #[test]
    fn only_a_path_that_is_known_to_be_no_key_is_shown() {
        for (written, shown) in [
            ("http://127.0.0.1:7878/", "http://127.0.0.1:7878"),
            (
                "http://a.example/offers/stream",
                "http://a.example/offers/stream",
            ),
            (
                "http://a.example/k/offers/stream",
                "http://a.example/…/offers/stream",
            ),
            (
                "https://key1k7qw9zpl2vxc4rty8m.a.example",
                "https://….a.example",
            ),
        ] {
            assert_eq!(written.parse::<Url>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn its_keys_are_hidden_in_a_servers_words() {
        let url = "https://me:p%40ss1@a.example/ogmios/v1/Path0Key?key=query%2Bkey&all=true";
        let secrets = url.parse::<Url>().unwrap().secrets();
        assert_eq!(
            secrets.hide_in("Ogmios: /v1/Path0Key?key=query+key&all=true p@ss1 bWU6cEBzczE="),
            "Ogmios: /v1/…?key=…&all=true … …"
        );
    }
}
