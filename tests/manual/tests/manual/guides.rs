//! The guides that have no `console` block. Each module is a guide's program, and a test that calls into it.
#![allow(dead_code, reason = "each program has its own `main`")]

mod testing {
    // The guide has its own test.
    manual::snippet!("guides/testing", 0);
}

pub mod streaming {
    manual::snippet!("guides/streaming", 1);

    pub async fn channel(router: procframe::Router) -> Result<procframe::client::Channel> {
        let routes = router.service(CounterServiceServer::new(Counter)).build()?;
        let server = procframe::server::Server::new().listen("127.0.0.1:0").bind(routes).await?;
        let address = server.local_addr().unwrap();
        tokio::spawn(server.serve());
        Ok(procframe::client::Channel::new(&format!("grpc://{address}"))?)
    }
}

mod calling_a_service {
    manual::snippet!("guides/calling-a-service", 0);

    #[tokio::test]
    async fn calls_the_streaming_guide() -> Result<()> {
        call_each_method(super::streaming::channel(procframe::Router::new()).await?).await
    }
}

mod in_axum {
    use procframe::{Conn, Next, client::Channel, interceptor::from_fn};
    use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _};

    manual::snippet!("guides/axum", 0);

    #[tokio::test]
    async fn serves_every_transport_and_the_page_under_the_layers() -> Result<()> {
        let knows_the_peer = from_fn(|conn: Conn, next: Next| {
            assert!(conn.context().connection().peer_addr().is_some());
            next.run(conn)
        });
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        let router = Router::new().service(HelloServiceServer::new(Hello)).intercept(knows_the_peer);
        tokio::spawn(serve(listener, router));

        for scheme in ["grpc", "http", "ws"] {
            let client = hello::v1::HelloServiceClient::new(Channel::new(&format!("{scheme}://{address}"))?);
            let reply = client.say(SayRequest::default()).reply().await?;
            assert_eq!(reply.headers.get("server"), (scheme != "ws").then_some("acme"));
        }
        let (mut page, mut text) = (tokio::net::TcpStream::connect(address).await?, String::new());
        page.write_all(b"GET /version HTTP/1.0\r\n\r\n").await?;
        page.read_to_string(&mut text).await?;
        assert!(text.ends_with("\r\n\r\n1.0"));
        Ok(())
    }
}

mod with_tonic {
    use procframe::{Conn, Next, client::Channel, interceptor::from_fn};
    use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

    manual::snippet!("guides/tonic", 0);

    #[tokio::test]
    async fn either_server_serves_both_services() -> Result<()> {
        let (reporter, tonic_service) = tonic_health::server::health_reporter();
        reporter.set_service_status("tonic's", tonic_health::ServingStatus::Serving).await;
        let is_grpc = from_fn(|conn: Conn, next: Next| {
            assert_eq!(conn.context().transport(), "grpc");
            next.run(conn)
        });
        let routes = router().intercept(is_grpc).build()?;
        let ours = procframe_server("127.0.0.1:0", tonic_service.clone()).bind(routes).await?;
        let incoming = TcpIncoming::bind("127.0.0.1:0".parse()?)?;
        let addresses = [ours.local_addr().unwrap(), incoming.local_addr()?];
        tokio::spawn(ours.serve());
        tokio::spawn(serve_on_tonic(incoming, tonic_service));

        for address in addresses {
            let theirs = tonic::transport::Endpoint::new(format!("http://{address}"))?.connect().await?;
            HealthClient::new(theirs).check(HealthCheckRequest { service: "tonic's".into() }).await?;
            let client = hello::v1::HelloServiceClient::new(Channel::new(&format!("grpc://{address}"))?);
            assert_eq!(client.say(SayRequest { name: "Ada".into() }).await?.text, "Hello, Ada!");
        }
        Ok(())
    }
}
