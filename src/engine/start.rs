//! Starts and stops the engine's thread.

use std::thread::JoinHandle;

use super::inbox::{self, Message};
use super::runner::Runner;
use super::{Launch, Remote, Snapshot};
use crate::feed::{FeedError, chain_first};
use crate::tasks::{self, Task};

/// The running engine. Dropping it stops it, and cancels all its tasks.
pub(crate) struct Engine {
    remote: Remote,
    thread: Option<JoinHandle<Result<(), FeedError>>>,
    companions: Vec<Task>,
}

impl Engine {
    /// Calls `publish` from the engine's thread whenever something may have changed.
    pub(crate) fn start(
        mut launch: Launch,
        publish: impl Fn(Snapshot) + Send + 'static,
    ) -> Result<Self, FeedError> {
        launch.sources = chain_first(&launch.sources)?;
        let (remote, inbox) = inbox::open();
        let runner = Runner::new(launch, &remote, inbox)?;
        let thread = tasks::thread("engine", move || runner.run(publish));
        Ok(Self {
            remote,
            thread: Some(thread),
            companions: Vec::new(),
        })
    }

    pub(crate) fn remote(&self) -> &Remote {
        &self.remote
    }

    /// Lets `task` run for as long as the engine does.
    pub(crate) fn keep(&mut self, task: Task) {
        self.companions.push(task);
    }

    /// Waits until the recording, if there is one, is whole on disk.
    pub(crate) fn stop(mut self) -> Result<(), FeedError> {
        self.join()
    }

    fn join(&mut self) -> Result<(), FeedError> {
        let Some(thread) = self.thread.take() else {
            return Ok(());
        };
        self.companions.clear();
        self.remote.post_blocking(Message::Stop);
        match thread.join() {
            Ok(outcome) => outcome,
            Err(_) => Err(FeedError("the engine failed".into())),
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // Whoever cares about the recording calls `stop`.
        let _ = self.join();
    }
}
