//! How a price provider is asked.

use std::collections::BTreeMap;
use std::time::Duration;

use reqwest::header::{AUTHORIZATION, CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use zeroize::Zeroizing;

use crate::feed::http::{Redirects, client_following, fetch_unquoted};
use crate::feed::secrets::secret_from_env;
use crate::feed::{HttpError, Url};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// After decompression.
const LARGEST_ANSWER: usize = 16 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PriceRequest {
    pub url: Url,
    /// The environment variable that holds its bearer token.
    pub bearer_env: Option<String>,
    /// For each header, the environment variable that holds its value.
    pub headers_env: BTreeMap<String, String>,
    /// With one, the request is a POST of it.
    pub body: Option<String>,
}

pub(crate) fn is_header_name(name: &str) -> bool {
    HeaderName::try_from(name).is_ok()
}

impl PriceRequest {
    #[cfg(test)]
    pub(crate) fn get(url: Url) -> Self {
        Self {
            url,
            bearer_env: None,
            headers_env: BTreeMap::new(),
            body: None,
        }
    }

    /// The body of the answer.
    pub(super) async fn send(&self) -> Result<Vec<u8>, HttpError> {
        let client = client_following(&self.url, self.redirects())?;
        let url = self.url.0.clone();
        let request = match &self.body {
            Some(body) => client.post(url).body(body.clone()),
            None => client.get(url),
        };
        let request = request.headers(self.headers()?);
        let answer = fetch_unquoted(request, ANSWER_WITHIN, LARGEST_ANSWER).await;
        answer.map_err(|error| error.without(&self.url.secrets()))
    }

    /// A redirect would take these headers and the body to the other server. It takes no bearer
    /// token there.
    fn redirects(&self) -> Redirects {
        if self.headers_env.is_empty() && self.body.is_none() {
            Redirects::Anywhere
        } else {
            Redirects::SameServer
        }
    }

    fn headers(&self) -> Result<HeaderMap, HttpError> {
        let mut headers = HeaderMap::new();
        if self.body.is_some() {
            headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        }
        if let Some(variable) = &self.bearer_env {
            let value = secret_header("Bearer ", variable, "bearer_env")?;
            headers.insert(AUTHORIZATION, value);
        }
        for (name, variable) in &self.headers_env {
            let name = HeaderName::try_from(name).map_err(HttpError::new)?;
            headers.insert(name, secret_header("", variable, "headers_env")?);
        }
        Ok(headers)
    }
}

/// `prefix` and the value of `variable`, which the config names under `key`.
fn secret_header(prefix: &str, variable: &str, key: &str) -> Result<HeaderValue, HttpError> {
    let fault = |what: &str| {
        if is_plainly_a_name(variable) {
            HttpError::new(format_args!("{variable} {what}"))
        } else {
            HttpError::new(format_args!("the variable that `{key}` names {what}"))
        }
    };
    let secret = secret_from_env(variable).ok_or_else(|| fault("is not set"))?;
    let text = Zeroizing::new([prefix, secret.as_str()].concat());
    let mut value = HeaderValue::from_str(&text)
        .map_err(|_| fault("holds a character that a header cannot have"))?;
    value.set_sensitive(true);
    Ok(value)
}

/// A key is easily written where its variable's name belongs, and must not be shown then.
fn is_plainly_a_name(variable: &str) -> bool {
    const LONGEST_WORD: usize = 15;
    variable.split('_').all(|word| {
        let letters = word.trim_end_matches(|it: char| it.is_ascii_digit());
        word.len() <= LONGEST_WORD && letters.bytes().all(|byte| byte.is_ascii_uppercase())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_in_the_place_of_its_variable_is_not_shown() {
        let fault = |variable| secret_header("", variable, "bearer_env").unwrap_err().cause;
        assert_eq!(fault("UNSET_KEY_2"), "UNSET_KEY_2 is not set");
        for key in ["k7Qw9ZpL2vXc4RtY", "A1B2C3D4", "sk_live_abc"] {
            assert_eq!(
                fault(key),
                "the variable that `bearer_env` names is not set"
            );
        }
    }
}
