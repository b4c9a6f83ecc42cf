//! Tells the operator's webhook when something that needs them begins, and when it ends.
//!
//! `alarms` reads what is wrong from a snapshot, and `damper` decides when a change is news. Both
//! run on the engine's thread. `courier` is a task, so the engine never waits for the network.

mod alarms;
mod courier;
mod damper;
mod message;

use std::time::{Instant, SystemTime};

use courier::Courier;
use damper::Damper;

use super::{Duty, Launch, Remote, Snapshot};
use crate::config::WebhookSettings;
use crate::feed::{FeedError, Source};

pub(super) struct Webhook {
    settings: WebhookSettings,
    damper: Damper,
    courier: Courier,
}

impl Webhook {
    /// Nobody is called about a replay or the demo, nor by a recorder.
    pub(super) fn for_launch(launch: &Launch, engine: &Remote) -> Result<Option<Self>, FeedError> {
        let is_live = !launch.sources.iter().all(Source::is_stored);
        let config = launch.config.as_ref().map(|file| &file.at_start);
        let Some(settings) = config.and_then(|config| config.webhook.clone()) else {
            return Ok(None);
        };
        if !is_live || launch.duty == Duty::Record {
            return Ok(None);
        }

        let url = settings.url();
        let url = url.map_err(|error| FeedError(error.to_string()))?;
        Ok(Some(Self {
            settings,
            damper: Damper::default(),
            courier: Courier::start(url, engine.clone()),
        }))
    }

    pub(super) fn observe(&mut self, snapshot: &Snapshot) {
        let alarms = alarms::raised_by(snapshot, self.settings.low_funds);
        for turn in self.damper.observe(alarms, Instant::now()) {
            let json = message::of(&turn, &self.settings.name, SystemTime::now());
            self.courier.send(json);
        }
    }
}
