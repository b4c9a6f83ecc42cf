//! Posts to a URL that is itself a secret, as a chat service's webhook is.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use reqwest::redirect;

use super::Url;
use super::http::{HttpError, builder_for};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);

/// No part of it is ever shown.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct WebhookUrl(Url);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the webhook's URL is not one that begins with http:// or https://")]
pub(crate) struct BadWebhookUrl;

impl FromStr for WebhookUrl {
    type Err = BadWebhookUrl;

    fn from_str(text: &str) -> Result<Self, BadWebhookUrl> {
        text.parse().map(Self).map_err(|_| BadWebhookUrl)
    }
}

impl fmt::Debug for WebhookUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("WebhookUrl(..)")
    }
}

impl WebhookUrl {
    /// The answer's body is not read, since it may quote the URL.
    pub(crate) async fn post(&self, json: String) -> Result<(), HttpError> {
        let response = self.send(json).await.map_err(|error| self.hide(error))?;
        if !response.status().is_success() {
            return Err(HttpError::of_refusal(&response));
        }
        Ok(())
    }

    async fn send(&self, json: String) -> reqwest::Result<reqwest::Response> {
        let Self(url) = self;
        // A redirect would turn the request into a GET, which succeeds and tells nobody.
        let client = builder_for(url)
            .redirect(redirect::Policy::none())
            .timeout(ANSWER_WITHIN)
            .build()?;
        let request = client.post(url.0.clone());
        let request = request.header(CONTENT_TYPE, "application/json");
        request.body(json).send().await
    }

    /// A complaint about a certificate names the host.
    fn hide(&self, error: reqwest::Error) -> HttpError {
        let cause = HttpError::from(error).cause;
        HttpError::new(cause.replace(self.0.host(), "its host"))
    }
}
