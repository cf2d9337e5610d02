//! `Server::max_connection_age`.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use procframe::server::Server;
use procframe::{Conn, Next, interceptor};

use crate::support::*;

#[tokio::test]
async fn old_connections_are_replaced_and_no_call_fails() {
    for scheme in SCHEMES {
        let ids = Arc::new(Mutex::new(HashSet::new()));
        let seen = ids.clone();
        let note = interceptor::from_fn(move |conn: Conn, next: Next| {
            assert!(!conn.context().is_draining());
            seen.lock().unwrap().insert(conn.context().connection().id());
            next.run(conn)
        });
        let server = Server::new().listen("127.0.0.1:0").max_connection_age(Duration::from_millis(100));
        let served = serve_router(server, testkit::router().intercept(note)).await;
        let client = served.client(scheme);
        let (sender, requests) = procframe::client::requests();
        let mut chat = client.chat(requests).await.unwrap();

        within(async {
            while ids.lock().unwrap().len() < 6 {
                client.sleep(pause(5)).await.unwrap();
            }
        })
        .await;
        sender.send(pause(1)).await.unwrap();
        assert_eq!(within(chat.receive()).await.unwrap(), Some(pause(1)), "{scheme}");
    }
}
