//! Channels and calls.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use procframe::client::*;
use procframe::codec::Json;
use procframe::interceptor::Bundle;
use procframe::{Code, Context, Limits, Metadata, SetupError, Status};

use crate::generated::greeter::v1::{GreeterServiceClient, Greeting, Person};
use crate::{cloned, copied, send, sent, std_error};

pub fn traits() {
    let _ =
        (cloned::<Channel>, cloned::<ChannelBuilder>, cloned::<ClientTls>, cloned::<GreeterServiceClient>);
    let _ = (
        cloned::<ClientError>,
        std_error::<ClientError>,
        cloned::<RequestSender<Person>>,
        cloned::<Reply<Person>>,
    );
    let _ = (sent::<ReplyCall<Person>>, sent::<StreamCall<Person>>, sent::<Responses<Person>>);
    let _ = (copied::<Compression>, copied::<HttpVersion>);
}

pub fn channel(time: Duration) -> Result<Channel, SetupError> {
    let tls = ClientTls::new().ca("").ca_file("")?.identity("", b"").identity_files("", "")?.server_name("");
    let builder: ChannelBuilder =
        Channel::builder("").replica("").tls(tls).limits(Limits::default()).json(Json::new());
    let builder = builder.compression(Compression::Gzip).compression(Compression::Zstd).http_get(true);
    let builder = builder.http_version(HttpVersion::Http1).http_version(HttpVersion::Http2);
    #[cfg(unix)]
    let builder = builder.unix_socket("");
    let channel = builder.connect_timeout(time).keep_alive(time).build().or(Channel::new(""))?;
    Ok(channel.intercept(Bundle::new()).metadata(Metadata::new()).timeout(time))
}

fn relay(client: &GreeterServiceClient, requests: impl RequestStream<Person>) -> ReplyCall<Greeting> {
    client.gather(requests)
}

pub async fn calls(client: GreeterServiceClient, cx: &Context, time: Duration) -> Result<(), ClientError> {
    let call: ReplyCall<Greeting> = client.greet(Person::default());
    let Reply { message, headers, trailers, .. } =
        send(call.header("", "").metadata(cx.metadata()).timeout(time).within(cx).reply()).await?;
    let _: (Greeting, [Metadata; 2]) = (message, [headers, trailers]);

    let _: [ReplyCall<Greeting>; 2] = [
        client.gather(stream::iter([Person::default()])),
        client.gather(stream::iter([Err(std::io::Error::other("")), Ok(Person::default())])),
    ];
    let _ = |input: procframe::Receiver<Person>| relay(&client, input);

    let (sender, stream): (RequestSender<Person>, _) = requests();
    let call: StreamCall<Greeting> =
        client.chat(stream).header("", "").metadata(cx.metadata()).timeout(time).within(cx);
    let mut responses: Responses<Greeting> = send(call.into_future()).await?;
    send(sender.send(Person::default())).await?;
    sender.abort();
    let _: [Metadata; 2] = [send(responses.headers()).await, responses.trailers()];
    let _: Option<Greeting> = send(responses.receive()).await?;
    if let Some(Err(error)) = responses.next().await {
        let _: (Code, &Status, [&Metadata; 2]) =
            (error.code(), error.status(), [error.headers(), error.trailers()]);
        let _: Status = error.into_status();
    }
    Ok(())
}
