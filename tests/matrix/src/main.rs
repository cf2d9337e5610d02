//! The matrix's service as a program. `MATRIX_JOURNAL` names its journal.

#[tokio::main]
async fn main() -> procframe::Result<std::process::ExitCode> {
    let router = matrix::router(std::env::var("MATRIX_JOURNAL")?.as_ref())?;
    Ok(procframe::App::new("matrix").router(router).run().await)
}
