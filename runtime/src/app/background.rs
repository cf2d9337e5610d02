//! What runs beside the server: the application's tasks, and its readiness checks.

use std::fmt;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::factory::{Factory, Source};
use crate::call::BoxFuture;
use crate::call::panic::catch_future;
use crate::server::Listening;
use crate::{Result, Status};

/// Tells a [task](super::App::task) when the server begins to drain.
#[derive(Clone)]
pub struct Shutdown(watch::Receiver<bool>);

impl Shutdown {
    /// Waits until the drain begins. It is cancel safe.
    pub async fn draining(&self) {
        // An error means that the server is gone.
        let _ = self.0.clone().wait_for(|draining| *draining).await;
    }

    /// Whether the drain has begun.
    pub fn is_draining(&self) -> bool {
        *self.0.borrow()
    }
}

impl fmt::Debug for Shutdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shutdown").field("draining", &self.is_draining()).finish()
    }
}

pub(super) type Task = Box<dyn FnOnce(Shutdown) -> BoxFuture<'static, Result<()>> + Send>;

#[derive(Default)]
pub(super) struct Background {
    pub tasks: Vec<(String, Factory<Task>)>,
    #[cfg(feature = "health")]
    pub checks: Vec<Factory<super::readiness::Check>>,
}

/// Background work that has its arguments, and has not started.
#[derive(Default)]
pub(super) struct Prepared {
    tasks: Vec<(String, Task)>,
    #[cfg(feature = "health")]
    checks: Vec<super::readiness::Check>,
}

impl Background {
    pub async fn prepare(self, source: Source<'_>) -> Result<Prepared> {
        let mut prepared = Prepared::default();
        for (name, factory) in self.tasks {
            prepared.tasks.push((name, factory(source).await?));
        }
        #[cfg(feature = "health")]
        for factory in self.checks {
            prepared.checks.push(factory(source).await?);
        }
        Ok(prepared)
    }
}

impl Prepared {
    /// Serves until a signal or a task's failure, and drains. `announce` runs once signals are caught.
    pub async fn serve(self, listening: Listening, announce: impl FnOnce()) -> Result<(), Status> {
        let shutdown = Shutdown(listening.draining());
        let (failure, mut failed) = watch::channel(None);
        let (mut running, mut names) = (JoinSet::new(), Vec::new());
        #[cfg(feature = "health")]
        if !self.checks.is_empty() {
            let (checking, shutdown) =
                (super::readiness::run(self.checks, listening.health()), shutdown.clone());
            running.spawn(async move {
                tokio::select! {
                    () = shutdown.draining() => {}
                    () = checking => {}
                }
            });
        }
        let serving = listening.catch_signals();
        announce();
        for (name, task) in self.tasks {
            let handle = running.spawn(supervise(name.clone(), task(shutdown.clone()), failure.clone()));
            names.push((name, handle));
        }

        let stop = async { drop(failed.wait_for(Option::is_some).await) };
        let finished = async { while running.join_next().await.is_some() {} };
        serving.run(stop, finished).await;
        for (name, _) in names.iter().filter(|(_, handle)| !handle.is_finished()) {
            tracing::warn!(target: "procframe::server", task = name.as_str(), "cancelling a task: the grace period is over");
        }
        // The states close next, so no task may still be using them.
        running.shutdown().await;
        failure.send_replace(None).map_or(Ok(()), Err)
    }
}

/// Runs a task, and keeps its failure if that is the first.
async fn supervise(
    name: String,
    task: BoxFuture<'static, Result<()>>,
    failure: watch::Sender<Option<Status>>,
) {
    let Err(error) = catch_future(task).await else { return };
    let error = format!("{error:#}");
    tracing::error!(target: "procframe::error", task = name.as_str(), error = error.as_str(), "a task failed");
    failure.send_modify(|first| {
        first.get_or_insert_with(|| Status::internal(format!("the task `{name}` failed: {error}")));
    });
}
