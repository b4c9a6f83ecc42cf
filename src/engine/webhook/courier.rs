//! Delivers the messages in their order, and tries again while the webhook is down.

use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBuilder};
use reqwest::StatusCode;
use tokio::sync::broadcast::{self, error::RecvError};

use crate::engine::{Notice, Remote};
use crate::feed::{HttpError, WebhookUrl};
use crate::tasks::{self, Task};

/// Past this many the oldest are dropped, since the latest say how things stand.
const MOST_WAITING: usize = 64;
const FIRST_DELAY: Duration = Duration::from_secs(1);
const LONGEST_DELAY: Duration = Duration::from_mins(5);
const GIVE_UP_AFTER: Duration = Duration::from_hours(24);

pub(super) struct Courier {
    waiting: broadcast::Sender<String>,
    /// Dropping it ends the deliveries.
    _task: Task,
}

impl Courier {
    pub(super) fn start(url: WebhookUrl, engine: Remote) -> Self {
        let (waiting, messages) = broadcast::channel(MOST_WAITING);
        Self {
            waiting,
            _task: tasks::spawn(deliver_all(messages, url, engine)),
        }
    }

    /// It never waits.
    pub(super) fn send(&self, json: String) {
        // The task receives for as long as this lives.
        let _ = self.waiting.send(json);
    }
}

async fn deliver_all(mut messages: broadcast::Receiver<String>, url: WebhookUrl, engine: Remote) {
    loop {
        match messages.recv().await {
            Ok(json) => deliver(&json, &url, &engine).await,
            Err(RecvError::Lagged(count)) => {
                let text = format!("the webhook fell behind, and missed {count} messages");
                engine.notify(Notice::failed(text)).await;
            }
            Err(RecvError::Closed) => return,
        }
    }
}

async fn deliver(json: &str, url: &WebhookUrl, engine: &Remote) {
    let started = Instant::now();
    let mut delays = ExponentialBuilder::new()
        .with_min_delay(FIRST_DELAY)
        .with_max_delay(LONGEST_DELAY)
        .without_max_times()
        .build();

    let mut has_failed = false;
    while let Err(error) = url.post(json.to_owned()).await {
        if !may_pass(&error) || started.elapsed() > GIVE_UP_AFTER {
            let text = format!("the webhook did not take a message, which is dropped: {error}");
            return engine.notify(Notice::failed(text)).await;
        }
        if !has_failed {
            has_failed = true;
            let text = format!("the webhook failed, and will be tried again: {error}");
            engine.notify(Notice::failed(text)).await;
        }
        let delay = delays.next().unwrap_or(LONGEST_DELAY);
        tokio::time::sleep(delay.max(error.retry_after.unwrap_or_default())).await;
    }
    if has_failed {
        let text = "the webhook works again".into();
        engine.notify(Notice::done(text)).await;
    }
}

fn may_pass(error: &HttpError) -> bool {
    match error.status {
        None | Some(StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS) => true,
        Some(status) => status.is_server_error(),
    }
}
