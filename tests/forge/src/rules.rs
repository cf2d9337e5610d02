//! The modes whose names begin with `rules`: a schema with rules, and each way to enforce them.

use std::sync::Arc;

use procframe::interceptor::{Bundle, Validate};
use procframe::{App, Context, Receiver, Result, Router, clap};

use crate::forge::rules::v1::*;

struct Echo;

impl BookService for Echo {
    async fn create(&self, _: &Context, book: Book) -> Result<Book> {
        Ok(book)
    }

    async fn import(&self, _: &Context, mut books: Receiver<Book>) -> Result<Book> {
        let mut last = Book::default();
        while let Some(book) = books.receive().await? {
            last = book;
        }
        Ok(last)
    }

    async fn update(&self, _: &Context, request: UpdateBookRequest) -> Result<UpdateBookRequest> {
        Ok(request)
    }
}

impl NoteService for Echo {
    async fn add(&self, _: &Context, note: Note) -> Result<Note> {
        Ok(note)
    }
}

pub fn app(app: App, mode: &str) -> App {
    let (books, validate) = (BookServiceServer::new(Echo), Validate::new().field_behavior());
    let app = app.config::<Settings>().command(clap::Command::new("token"), |_| async {
        println!("{:?}", procframe::load_config::<Settings>(None)?.token);
        Ok(())
    });
    match mode {
        "rules-off" => app.service(books).service(NoteServiceServer::new(Echo)).intercept(None::<Validate>),
        "rules-other" => app.service(books).intercept(Validate::new()),
        "rules-one" => app.service(books).intercept_for("/forge.rules.v1.BookService/Create", validate),
        "rules-scoped" => app.service(books).intercept_for("forge.rules.v1.BookService", validate),
        "rules-merged" => app.router(Router::new().service(books).intercept(validate)),
        _ => app.service(books).intercept(Bundle::new().with(Some(Arc::new(validate)))),
    }
}
