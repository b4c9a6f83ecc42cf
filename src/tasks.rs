//! The one async runtime, on which everything that waits on the network runs.
//!
//! A [`Task`] is cancelled when it is dropped, so whoever owns a task decides how long it lives.
//! Work that computes, or that waits where it cannot be cancelled, stays off the runtime: see
//! [`compute`] and [`thread`].

use std::sync::LazyLock;
use std::thread::JoinHandle;

use tokio::runtime::{Builder, Runtime};
use tokio_util::task::AbortOnDropHandle;

/// The tasks mostly wait. Two threads keep one slow step from holding up all the others.
const WORKER_THREADS: usize = 2;
/// More calls of `compute` than this wait their turn.
const MOST_COMPUTING_THREADS: usize = 16;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
    Builder::new_multi_thread()
        .worker_threads(WORKER_THREADS)
        .max_blocking_threads(MOST_COMPUTING_THREADS)
        .enable_all()
        .build()
        .expect("the system has no room for the network's threads")
});

tokio::task_local! {
    /// Set inside the tasks that the process cannot do without.
    static ESSENTIAL: ();
}

pub(crate) type Task<T = ()> = AbortOnDropHandle<T>;

/// Runs `work` until it ends or its task is dropped. A panic in it ends the process.
pub(crate) fn spawn<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> Task<T> {
    AbortOnDropHandle::new(RUNTIME.spawn(ESSENTIAL.scope((), work)))
}

/// Blocks the calling thread, which must not be one of the runtime's, until `work` is done.
pub(crate) fn wait<T>(work: impl Future<Output = T>) -> T {
    RUNTIME.block_on(work)
}

/// Runs slow synchronous work where it holds up no other task. Its panic becomes the caller's.
pub(crate) async fn compute<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match RUNTIME.spawn_blocking(work).await {
        Ok(result) => result,
        Err(failure) => panic!("{failure}"),
    }
}

/// Starts a thread for a synchronous loop, such as the solver's or the reader of a pipe.
pub(crate) fn thread<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    std::thread::Builder::new()
        .name(name.into())
        .spawn(work)
        .expect("the system has no room for another thread")
}

/// Whether a panic here would cost no more than one client's request.
pub(crate) fn is_expendable() -> bool {
    let is_in_task = tokio::task::try_id().is_some();
    let is_essential = ESSENTIAL.try_with(|()| ()).is_ok();
    is_in_task && !is_essential
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    use super::*;

    #[test]
    fn dropping_a_task_cancels_it() {
        let (held, released) = oneshot::channel::<()>();
        let task = spawn(async move {
            let _held = held;
            std::future::pending::<()>().await;
        });
        drop(task);
        assert!(wait(released).is_err());
    }

    #[test]
    fn only_a_task_that_nobody_owns_is_expendable() {
        let owned = spawn(async { is_expendable() });
        let of_a_request = RUNTIME.spawn(async { is_expendable() });
        assert!(!is_expendable());
        assert!(!wait(owned).unwrap());
        assert!(wait(of_a_request).unwrap());
    }
}
