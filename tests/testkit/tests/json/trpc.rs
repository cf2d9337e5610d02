use std::time::Duration;

use procframe::server::Server;
use procframe::transport::trpc::Trpc;
use procframe::{Context, Result};

use crate::feed::v1::{ProbeService, ProbeServiceServer};

struct Namesake;

impl ProbeService for Namesake {
    async fn call(&self, _cx: &Context, (): ()) -> Result<()> {
        Ok(())
    }
}

fn mistake(trpc: Trpc) -> String {
    let routes = testkit::router().service(ProbeServiceServer::new(Namesake)).build().unwrap();
    Server::new().mount(trpc).into_service(routes).err().map(|error| error.to_string()).unwrap_or_default()
}

#[tokio::test]
async fn names_that_cannot_work_fail_at_start_up_until_renamed() {
    let trpc = Trpc::default();
    assert_eq!(
        mistake(trpc.clone()),
        r#"tRPC: feed.v1.ProbeService/Call would be "call", which tRPC reserves: add .rename("feed.v1.ProbeService/Call", "NAME")"#
    );
    let trpc = trpc.rename("feed.v1.ProbeService/Call", "ring");
    assert_eq!(
        mistake(trpc.clone()),
        r#"tRPC: testkit.v1.ProbeService and feed.v1.ProbeService would both be "probe": add .rename("feed.v1.ProbeService", "NAME")"#
    );
    let trpc = trpc.rename("feed.v1.ProbeService", "other");
    assert_eq!(mistake(trpc.clone()), "");

    for (trpc, words) in [
        (trpc.clone().rename("testkit.v1.ProbeService/Fail", "echo"), r#"would both be "probe.echo""#),
        (trpc.clone().rename("testkit.v1.Probe", "p"), "is not a pkg.Service"),
        (trpc.clone().rename("testkit.v1.ProbeService", "a,b"), "cannot be renamed"),
        (trpc.clone().rename("feed.v1.ProbeService", "again"), "renamed twice"),
        (trpc.clone().max_batch(0), "max_batch"),
        (trpc.reconnect_after_inactivity(Duration::from_secs(1)), "longer than ping_interval"),
    ] {
        let mistake = mistake(trpc);
        assert!(mistake.contains(words), "{words}: {mistake}");
    }
}
