//! `--timeout` on a command whose handler never has to wait.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use procframe::{Conn, Context, Filter, Message, Next, Result, interceptor};

use crate::{library, words};

static RECEIVED: AtomicUsize = AtomicUsize::new(0);

/// Blocks its thread for each request, as a synchronous database would.
struct Slow;

impl Filter for Slow {
    fn on_receive(&self, _: &Context, _: &mut Message) -> Result<()> {
        RECEIVED.fetch_add(1, Ordering::Relaxed);
        std::thread::sleep(Duration::from_millis(10));
        Ok(())
    }
}

#[tokio::test]
async fn the_lines_that_are_already_read_do_not_outlast_it() {
    let app =
        library::app().intercept(interceptor::from_fn(|conn: Conn, next: Next| next.run(conn.filter(Slow))));
    let output = app.test(words("book scan --timeout 200ms -o json")).stdin("{}\n".repeat(500)).run().await;
    assert!(output.stderr.contains("deadline_exceeded"), "{output:?}");
    assert!(RECEIVED.load(Ordering::Relaxed) < 500);
}
