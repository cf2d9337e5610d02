//! The programs under measurement, and what the kernel knows of them.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use nix::sched::{CpuSet, sched_setaffinity};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use nix::unistd::Pid;

pub const SERVER_CORE: &[usize] = &[0];
pub const LOAD_CORE: &[usize] = &[1];
pub const BOTH_CORES: &[usize] = &[0, 1];

/// Pins this thread, and so the processes that it starts.
pub fn pin(cores: &[usize]) -> Result<()> {
    let mut set = CpuSet::new();
    cores.iter().try_for_each(|&core| set.set(core))?;
    sched_setaffinity(Pid::from_raw(0), &set).context("the benchmark needs cores 0 and 1")
}

/// Starts `command` on `cores`. This thread goes back to the load's core.
pub fn spawn(command: &mut Command, cores: &[usize]) -> Result<Child> {
    pin(cores)?;
    let child = command.spawn();
    pin(LOAD_CORE)?;
    child.with_context(|| format!("cannot start {:?}", command.get_program()))
}

/// The CPU time, user and kernel, of the processes that this one has waited for.
pub fn children_cpu_ms() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e3)
}

#[derive(Clone, Copy)]
pub struct Program {
    pub label: &'static str,
    pub binary: &'static str,
    pub variant: &'static str,
}

pub const fn program(label: &'static str, binary: &'static str, variant: &'static str) -> Program {
    Program { label, binary, variant }
}

pub const OURS: Program = program("procframe", "ours", "");
pub const TONIC: Program = program("tonic", "tonic", "");

impl Program {
    pub fn path(self) -> Result<PathBuf> {
        Ok(std::env::current_exe()?.with_file_name(self.binary))
    }

    pub fn command(self) -> Result<Command> {
        let mut command = Command::new(self.path()?);
        command.env("VARIANT", self.variant).env_remove("RUST_LOG");
        Ok(command)
    }

    pub fn serve(self, cores: &[usize]) -> Result<Server> {
        Server::start(self.command()?, cores).context(self.binary)
    }
}

pub struct Server {
    child: Child,
    pub address: String,
}

impl Server {
    pub fn start(mut command: Command, cores: &[usize]) -> Result<Self> {
        let child = spawn(command.args(["serve", "--listen", "127.0.0.1:0"]).stderr(Stdio::piped()), cores)?;
        let mut server = Server { child, address: String::new() };
        let mut log =
            BufReader::new(server.child.stderr.take().context("no stderr")?).lines().map_while(Result::ok);
        let address = log.find_map(|line| line.strip_prefix("listening on http://").map(String::from));
        server.address = address.context("it did not start")?;
        std::thread::spawn(move || log.for_each(|line| eprintln!("{line}")));
        Ok(server)
    }

    /// Lets it exit by itself. Its drain waits for this process's connections, so those must keep running.
    pub async fn stop(mut self) -> Result<()> {
        nix::sys::signal::kill(Pid::from_raw(self.child.id().try_into()?), nix::sys::signal::SIGTERM)?;
        while self.child.try_wait()?.is_none() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }

    /// In user space and in the kernel, on every thread.
    pub fn cpu_time(&self) -> Result<Duration> {
        Ok(nix::time::clock_getcpuclockid(Pid::from_raw(self.child.id().try_into()?))?.now()?.into())
    }

    /// `VmRSS` is what is resident now, and `VmHWM` the most that ever was.
    pub fn kib(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find(|line| line.starts_with(field)).context("no such field")?;
        Ok(line.split_whitespace().nth(1).context("no value")?.parse()?)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
