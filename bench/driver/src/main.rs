//! `bench-driver PART`, where a part is one of those that `bench/run` lists.

mod builds;
mod clients;
mod commands;
mod figures;
mod grpc;
#[path = "../../json/src/inputs.rs"]
#[allow(dead_code)]
mod inputs;
mod instructions;
mod mcp;
mod memory;
mod overload;
mod program;
mod rest;
mod servers;
mod soak;
mod table;
mod websocket;

use anyhow::{Context, Result};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use testkit as generated;

fn main() -> Result<()> {
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;
    program::pin(program::LOAD_CORE)?;

    let part = std::env::args().nth(1).context("name a part")?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        match part.as_str() {
            "servers" => servers::against_peers("").await,
            "clients" => clients::against_tonic(),
            "size" => builds::sizes(),
            "build" => builds::clean_builds(),
            "cli" => commands::against_clap(),
            "rest" => rest::against_peers(),
            "mcp" => mcp::run().await,
            "memory" => memory::idle().await,
            "overload" => overload::run().await,
            "instructions" => {
                instructions::run().await?;
                rest::instructions().await
            }
            "scale" => servers::at_ten_times().await,
            "cores" => servers::on_both_cores().await,
            "soak" => soak::run().await,
            word => servers::against_peers(word).await,
        }
    })
}
