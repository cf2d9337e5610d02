//! Runs the application's readiness checks, and reports the result to health probes.

use std::time::Duration;

use crate::Result;
use crate::call::BoxFuture;
use crate::call::panic::catch_future;
use crate::server::Health;

const PAUSE: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(5);

pub(super) type Check = Box<dyn FnMut() -> BoxFuture<'static, Result<()>> + Send>;

/// Never returns. The server is not ready from this call on, so that no probe can get ahead of the first check.
pub(super) fn run(mut checks: Vec<Check>, health: Health) -> impl Future<Output = ()> + Send {
    health.set_ready(false);
    async move {
        let mut was_ready = None;
        loop {
            let result = check_all(&mut checks).await;
            if was_ready.replace(result.is_ok()) != Some(result.is_ok()) {
                health.set_ready(result.is_ok());
                match result {
                    Ok(()) => tracing::info!(target: "procframe::server", "ready"),
                    Err(error) => {
                        tracing::warn!(target: "procframe::server", error = error.as_str(), "not ready")
                    }
                }
            }
            tokio::time::sleep(PAUSE).await;
        }
    }
}

async fn check_all(checks: &mut [Check]) -> Result<(), String> {
    for check in checks {
        let checked = tokio::time::timeout(TIMEOUT, catch_future(async move { check().await })).await;
        checked
            .map_err(|_| format!("the check took more than {TIMEOUT:?}"))?
            .map_err(|error| format!("{error:#}"))?;
    }
    Ok(())
}
