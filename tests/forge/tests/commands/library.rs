//! The application under test.

use procframe::prost_types::Timestamp;
use procframe::{App, Context, Receiver, Result, Sender, Status};

use crate::forge::library::v1::*;

pub fn plain_app() -> App {
    App::new("library").service(BookServiceServer::new(Books))
}

pub fn app() -> App {
    plain_app().google_conventions()
}

pub fn numbered(number: i32) -> Book {
    let titles = ["Dune", "日本の歴史 and a title that goes on for much longer than a column", "=1+1\x1b[2J"];
    Book {
        name: format!("books/{number}"),
        title: titles[number as usize % titles.len()].into(),
        pages: -number,
        author: Some(Author { name: "no".into(), born: -400 }),
        print_time: Some(Timestamp { seconds: 1_896_048_000 + 3661 * i64::from(number), nanos: 0 }),
        ..Book::default()
    }
}

struct Books;

impl BookService for Books {
    async fn create(&self, _: &Context, request: CreateRequest) -> Result<CreateRequest> {
        Ok(request)
    }

    async fn update(&self, _: &Context, request: UpdateRequest) -> Result<UpdateRequest> {
        Ok(request)
    }

    async fn find(&self, _: &Context, request: FindRequest) -> Result<FindRequest> {
        Ok(request)
    }

    async fn list(&self, _: &Context, request: ListRequest) -> Result<ListResponse> {
        let start = request.page_token.parse().unwrap_or(0);
        if start > 0 && start == request.fail_at {
            return Err(Status::unavailable("the shelf fell").into());
        }
        let end = request.count.min(start + 2);
        let next = if end == request.loop_at { 2 } else { end };
        let next_page_token = if end < request.count { next.to_string() } else { String::new() };
        Ok(ListResponse {
            books: (start..end).map(numbered).collect(),
            next_page_token,
            unreachable: Vec::new(),
        })
    }

    async fn store(&self, _: &Context, mut requests: Receiver<StoreRequest>) -> Result<StoreResponse> {
        let mut messages = Vec::new();
        while let Some(request) = requests.receive().await? {
            messages.push(format!("{}:{}", request.timeout, request.data.len()));
        }
        Ok(StoreResponse { messages })
    }

    async fn scan(&self, _: &Context, mut requests: Receiver<ScanRequest>) -> Result<StoreResponse> {
        let mut messages = Vec::new();
        while let Some(request) = requests.receive().await? {
            messages.push(match request.part {
                Some(scan_request::Part::Label(label)) => format!("{label}:"),
                Some(scan_request::Part::Data(data)) => format!(":{}", data.len()),
                None => ":".to_owned(),
            });
        }
        Ok(StoreResponse { messages })
    }

    async fn read(&self, _: &Context, request: ReadRequest, parts: Sender<Part>) -> Result<()> {
        for byte in request.text.bytes() {
            parts.send(Part { data: vec![byte] }).await?;
        }
        if request.then_fail { Err(Status::data_loss("torn").into()) } else { Ok(()) }
    }
}
