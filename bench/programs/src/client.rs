//! The load that a client program makes: `PROGRAM ADDRESS CALLS IN_FLIGHT [MESSAGES]`. With `MESSAGES`, each
//! call is a stream of that many.

use std::time::{Duration, Instant};

use crate::Result;

pub const TEXT: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

/// A client of the benchmark's service. It passes every response to [`check`].
pub trait Client: Clone + Send + 'static {
    fn connect(address: &str) -> impl Future<Output = Result<Self>>;

    fn echo(&mut self, count: i32) -> impl Future<Output = Result> + Send;

    /// Returns how many responses there were.
    fn feed(&mut self, count: i32) -> impl Future<Output = Result<i32>> + Send;
}

pub fn check(text: &str, count: i32, expected: i32) -> Result {
    if text == TEXT && count == expected { Ok(()) } else { Err("a wrong response".into()) }
}

/// Makes the calls on one connection. Prints the calls a second, the median and the 99th percentile of their
/// latencies in microseconds, and the peak of resident memory in KiB.
pub async fn run<C: Client>() -> Result {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [address, calls, in_flight, messages @ ..] = &args[..] else {
        return Err("usage: ADDRESS CALLS IN_FLIGHT [MESSAGES]".into());
    };
    let (calls, in_flight): (usize, usize) = (calls.parse()?, in_flight.parse()?);
    let messages = messages.first().map(|messages| messages.parse()).transpose()?;

    let (client, started) = (C::connect(address).await?, Instant::now());
    let share = |index| (index..calls).step_by(in_flight).len();
    let callers: Vec<_> =
        (0..in_flight).map(|index| tokio::spawn(caller(client.clone(), share(index), messages))).collect();
    let mut latencies = Vec::with_capacity(calls);
    for caller in callers {
        latencies.extend(caller.await??);
    }

    let per_second = calls as f64 / started.elapsed().as_secs_f64();
    let [p50, p99] =
        [50, 99].map(|percent| latencies.select_nth_unstable(calls * percent / 100).1.as_micros());
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1).ok_or("no VmHWM")?;
    println!("{per_second} {p50} {p99} {peak}");
    Ok(())
}

async fn caller(mut client: impl Client, calls: usize, messages: Option<i32>) -> Result<Vec<Duration>> {
    let mut latencies = Vec::with_capacity(calls);
    for _ in 0..calls {
        let started = Instant::now();
        match messages {
            None => client.echo(7).await?,
            Some(count) if client.feed(count).await? == count => {}
            Some(_) => return Err("a stream of the wrong length".into()),
        }
        latencies.push(started.elapsed());
    }
    Ok(latencies)
}
