//! Runs a server's slow work where it holds up no other request.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Refusal;
use crate::tasks;

/// The process has few threads for computing. One server's clients must leave some to the
/// sources, and to the other server.
const MOST_JOBS_AT_ONCE: usize = 4;

/// One server's share of the threads for computing. Further jobs wait their turn.
pub(crate) struct Workers(Arc<Semaphore>);

impl Workers {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Semaphore::new(MOST_JOBS_AT_ONCE)))
    }

    /// The job's panic becomes the caller's.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let permit = self.wait_for_turn().await;
        tasks::compute(move || {
            let _permit = permit;
            job()
        })
        .await
    }

    /// For a job that may refuse a request. Its panic is answered as an internal error.
    pub(crate) async fn try_run<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let permit = self.wait_for_turn().await;
        let running = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            job()
        });
        running.await.map_err(Refusal::internal)?
    }

    /// The job must hold the permit itself, since it goes on when its client hangs up.
    async fn wait_for_turn(&self) -> OwnedSemaphorePermit {
        let permit = Arc::clone(&self.0).acquire_owned().await;
        permit.expect("the semaphore is never closed")
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use axum::http::StatusCode;
    use axum::response::IntoResponse;

    use super::*;

    #[test]
    fn a_job_keeps_its_turn_after_its_client_has_gone() {
        let workers = Arc::new(Workers::new());
        let (start, started) = mpsc::channel();
        let (finish, finished) = mpsc::channel::<()>();
        let job = move || {
            start.send(()).unwrap();
            let _ = finished.recv();
        };

        let for_request = Arc::clone(&workers);
        let request = tasks::spawn(async move { for_request.run(job).await });
        started.recv().unwrap();
        request.abort();
        assert!(tasks::wait(request).is_err());
        assert_eq!(workers.0.available_permits(), MOST_JOBS_AT_ONCE - 1);
        drop(finish);
    }

    #[test]
    fn a_panic_is_answered_as_an_internal_error() {
        let workers = Workers::new();
        let outcome: Result<(), _> = tasks::wait(workers.try_run(|| panic!("a fault")));
        let status = outcome.unwrap_err().into_response().status();
        assert_eq!(status, StatusCode::INTERNAL_SERVER_ERROR);
    }
}
