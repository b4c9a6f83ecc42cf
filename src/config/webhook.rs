//! The config's `[webhook]`.

use serde::Deserialize;

use super::Amount;
use crate::asset::serde_text::Text;
use crate::feed::{BadWebhookUrl, WebhookUrl};
use crate::text::clean;

const LONGEST_NAME: usize = 60;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "WebhookSection")]
pub(crate) struct WebhookSettings {
    place: UrlPlace,
    /// What the messages call this process. It is safe to print.
    pub name: String,
    /// In lovelace.
    pub low_funds: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum UrlPlace {
    Config(WebhookUrl),
    Variable(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WebhookSection {
    url: Option<String>,
    url_env: Option<String>,
    name: Option<String>,
    low_funds: Option<Text<Amount>>,
}

/// None of these quotes what may be the URL.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WebhookError {
    #[error("[webhook] needs either `url` or `url_env`")]
    NotOneUrl,
    #[error("`url_env` is the name of an environment variable, which holds the URL")]
    NotAVariable,
    #[error("{0} is not set, and the config's [webhook] takes its URL from it")]
    Unset(String),
    #[error(transparent)]
    Url(#[from] BadWebhookUrl),
}

impl TryFrom<WebhookSection> for WebhookSettings {
    type Error = WebhookError;

    fn try_from(section: WebhookSection) -> Result<Self, WebhookError> {
        let place = match (section.url, section.url_env) {
            (Some(url), None) => UrlPlace::Config(url.parse()?),
            (None, Some(name)) if is_variable_name(&name) => UrlPlace::Variable(name),
            (None, Some(_)) => return Err(WebhookError::NotAVariable),
            _ => return Err(WebhookError::NotOneUrl),
        };
        Ok(Self {
            place,
            name: clean(section.name.as_deref().unwrap_or("babeltop"), LONGEST_NAME),
            low_funds: section.low_funds.map(|Text(Amount(lovelace))| lovelace),
        })
    }
}

fn is_variable_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    !name.is_empty() && name.bytes().all(is_allowed)
}

impl WebhookSettings {
    pub(crate) fn url(&self) -> Result<WebhookUrl, WebhookError> {
        match &self.place {
            UrlPlace::Config(url) => Ok(url.clone()),
            UrlPlace::Variable(name) => match std::env::var(name) {
                Ok(url) if !url.is_empty() => Ok(url.parse()?),
                _ => Err(WebhookError::Unset(name.clone())),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    #[test]
    fn no_complaint_quotes_the_url() {
        for (section, complaint) in [
            ("url = 'chat.example/hunter2'", "begins with http://"),
            ("url = 'hunter2://chat.example'", "begins with http://"),
            ("url_env = 'https://chat.example/hunter2'", "name of an"),
            ("url = 'https://a.example/hunter2'\nurl_env = 'A'", "either"),
            ("low_funds = '5ada'", "either"),
        ] {
            let error = Config::parse(&format!("[webhook]\n{section}")).unwrap_err();
            let error = error.to_string();
            assert!(error.contains(complaint), "{error}");
            assert!(!error.contains("hunter2"), "{error}");
        }

        let config = Config::parse("[webhook]\nurl = 'https://chat.example/hunter2'").unwrap();
        assert!(!format!("{config:?}").contains("hunter2"));
    }
}
