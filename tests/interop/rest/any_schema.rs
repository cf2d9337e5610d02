//! `any_schema DESCRIPTORS METHOD...` serves those methods over REST, with no code generated for them. Every call
//! fails, with the procedure and the request's binary form, in hexadecimal, as its message.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use procframe::__private::{Command, Handler, unary};
use procframe::bytes::{Buf, BufMut};
use procframe::prost::encoding::{DecodeContext, WireType, encode_key, skip_field};
use procframe::prost::{DecodeError, Message};
use procframe::server::Server;
use procframe::transport::rest::Rest;
use procframe::{
    Conn, Error, MessageType, Next, Router, Schema, Service, ServiceSpec, Shape, Spec, interceptor,
};

/// A message of any type, as its binary form.
#[derive(Clone, Default)]
struct Binary(Vec<u8>);

impl Message for Binary {
    fn encode_raw(&self, out: &mut impl BufMut) {
        out.put_slice(&self.0);
    }

    fn merge_field(
        &mut self,
        number: u32,
        wire: WireType,
        input: &mut impl Buf,
        cx: DecodeContext,
    ) -> Result<(), DecodeError> {
        let (rest, before) = (input.chunk().to_vec(), input.remaining());
        skip_field(wire, number, input, cx)?;
        encode_key(number, wire, &mut self.0);
        self.0.extend(&rest[..before - input.remaining()]);
        Ok(())
    }

    fn encoded_len(&self) -> usize {
        self.0.len()
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

/// The service that is added next.
struct Current;

static CURRENT: Mutex<Option<&'static ServiceSpec>> = Mutex::new(None);

impl Service for Current {
    fn spec() -> &'static ServiceSpec {
        CURRENT.lock().unwrap().unwrap()
    }

    fn __handlers(self) -> Vec<Handler> {
        let unreached = unary(&Arc::new(()), |(), _, ()| Box::pin(async { Ok(()) }));
        vec![unreached; Self::spec().procedures().len()]
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> procframe::Result<()> {
    tracing_subscriber::fmt()
        .with_max_level(tracing_subscriber::filter::LevelFilter::WARN)
        .with_writer(std::io::stderr)
        .init();
    let args = Vec::from_iter(std::env::args().skip(1));
    let encoded = &*std::fs::read(&args[0])?.leak();
    let schema = &*Box::leak(Box::new(Schema::__new(encoded)));
    let pool = prost_reflect::DescriptorPool::decode(encoded)?;

    let mut services = BTreeMap::<_, Vec<_>>::new();
    for (service, method) in args[1..].iter().filter_map(|name| name.rsplit_once('.')) {
        let found =
            pool.get_service_by_name(service).and_then(|it| it.methods().find(|it| it.name() == method));
        let found = found.ok_or("no such method")?;
        let shape = match (found.is_client_streaming(), found.is_server_streaming()) {
            (false, false) => Shape::Unary,
            (false, true) => Shape::ServerStream,
            (true, false) => Shape::ClientStream,
            (true, true) => Shape::Bidi,
        };
        let [request, response] = [found.input(), found.output()]
            .map(|ty| MessageType::__new::<Binary>(ty.full_name().to_owned().leak(), schema));
        let spec = Spec::__new(format!("/{service}/{method}").leak(), shape, request, response);
        services.entry(service.to_owned()).or_default().push(spec.__connect());
    }
    let mut router = Router::new().intercept(interceptor::from_fn(|conn: Conn, _: Next| async move {
        let request = conn.receive().await?.ok_or("no request")?.encode_to_vec();
        let hex = String::from_iter(request.iter().map(|byte| format!("{byte:02x}")));
        Err(Error::conflict(format!("{} {hex}", conn.context().spec().name())))
    }));
    for (name, specs) in services {
        let service = ServiceSpec::__new(name.leak(), schema, specs.leak(), Command::new(&[], ""));
        *CURRENT.lock().unwrap() = Some(Box::leak(Box::new(service)));
        router = router.service(Current);
    }
    let listening = Server::new().listen("127.0.0.1:0").mount(Rest::default()).bind(router.build()?).await?;
    eprintln!("listening on {}", listening.url());
    listening.serve().await;
    Ok(())
}
