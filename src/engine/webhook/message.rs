//! What the webhook is sent, which `docs/service.md` describes.

use std::time::SystemTime;

use serde_json::json;

use super::alarms::Alarm;
use super::damper::AlarmTurn;

const FORMAT: &str = "babeltop-webhook/1";

pub(super) fn of(turn: &AlarmTurn, name: &str, at: SystemTime) -> String {
    let (alarm, state, words) = match turn {
        AlarmTurn::Began(alarm, words) => (alarm, "began", words.clone()),
        AlarmTurn::Ended(alarm) => (alarm, "ended", alarm.words_for_end()),
    };
    let mut message = json!({
        "format": FORMAT,
        "name": name,
        "event": alarm.name(),
        "state": state,
        "at": humantime::format_rfc3339_millis(at).to_string(),
        "text": without_markup(&format!("{name}: {words}")),
    });
    if let Alarm::HeldPrice { token } = alarm {
        message["token"] = json!(token);
    }
    message.to_string()
}

/// Anybody can name a token, and a chat service would make a mention or a link of some names.
fn without_markup(text: &str) -> String {
    text.replace('<', "‹")
        .replace('>', "›")
        .replace('@', "＠")
        .replace("](", "] (")
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn a_message_has_its_format_and_a_token_cannot_call_everybody() {
        let token = "<!channel>@all".to_owned();
        let turn = AlarmTurn::Ended(Alarm::HeldPrice { token });
        let message = of(&turn, "shop", SystemTime::UNIX_EPOCH);
        assert_eq!(
            serde_json::from_str::<Value>(&message).unwrap(),
            json!({
                "format": "babeltop-webhook/1",
                "name": "shop",
                "event": "held-price",
                "state": "ended",
                "at": "1970-01-01T00:00:00.000Z",
                "token": "<!channel>@all",
                "text": "shop: the price of ‹!channel›＠all is no longer held",
            })
        );
    }
}
