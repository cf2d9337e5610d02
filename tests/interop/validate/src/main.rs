//! A server whose schema has `buf.validate` rules, and whose failures have details.

use std::process::ExitCode;
use std::time::Duration;

use procframe::interceptor::{RateLimit, Validate};
use procframe::{App, Context, Detail, Receiver, Result, Sender, Status};

procframe::include_protos!();
use signup::v1::*;
use table::v1::{Event, Row, TableService, TableServiceServer};

#[derive(Debug, thiserror::Error)]
enum SignupError {
    #[error("the name {0} is taken")]
    Taken(String),
}

fn status(error: &SignupError) -> Status {
    let SignupError::Taken(name) = error;
    let suggestion = Detail::pack(&Query { name: format!("{name}2") });
    Status::already_exists(error.to_string())
        .with_reason("NAME_TAKEN")
        .with_number(1203)
        .with_detail(suggestion)
}

struct Signup;

impl SignupService for Signup {
    async fn register(&self, _: &Context, account: Account) -> Result<Account> {
        if account.name == "taken" { Err(SignupError::Taken(account.name).into()) } else { Ok(account) }
    }

    async fn import(&self, _: &Context, mut input: Receiver<Account>, out: Sender<Account>) -> Result<()> {
        while let Some(account) = input.receive().await? {
            out.send(account).await?;
        }
        Ok(())
    }

    async fn find(&self, _: &Context, query: Query) -> Result<Account> {
        Ok(Account { name: query.name, ..Account::default() })
    }

    async fn remind(&self, _: &Context, query: Query) -> Result<Query> {
        Ok(query)
    }

    async fn misrule(&self, _: &Context, request: Misruled) -> Result<Query> {
        Ok(Query { name: request.name })
    }
}

/// Accepts whatever the rules let through.
struct Table;

impl TableService for Table {
    async fn check(&self, _: &Context, _: Row) -> Result<Event> {
        Ok(Event::default())
    }

    async fn follow(&self, _: &Context, event: Event, out: Sender<Event>) -> Result<()> {
        out.send(event).await
    }
}

#[tokio::main]
async fn main() -> Result<ExitCode, procframe::SetupError> {
    let validate = Validate::new()
        .normalize(|account: &mut Account| account.name = account.name.trim().to_owned())
        .request_rules()
        .response_rules();
    let hourly =
        RateLimit::new(1, Duration::from_secs(3600), |cx| cx.metadata().get("x-key").map(str::to_owned))?;
    let app = App::new("signup")
        .service(SignupServiceServer::new(Signup))
        .service(TableServiceServer::new(Table))
        .intercept(validate)
        .intercept_for("/signup.v1.SignupService/Remind", hourly)
        .map_error_of(status);
    Ok(app.run().await)
}
