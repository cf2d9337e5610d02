//! Two routes of testkit's `RouteService`, written by hand with axum and serde.

use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::routing::{get, post};
use axum::serve::ListenerExt as _;
use axum::{Json, Router};
use serde::{Deserialize, Serialize};

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Routed {
    method: String,
    id: String,
    name: String,
}

async fn single(Path(id): Path<String>, Query(request): Query<Routed>) -> Json<Routed> {
    Json(Routed { method: "Single".to_owned(), id, ..request })
}

/// axum's router has no verbs, so the handler takes it off.
async fn verb(
    Path((shelf, book)): Path<(String, String)>,
    Json(request): Json<Routed>,
) -> Result<Json<Routed>, StatusCode> {
    let book = book.strip_suffix(":move").ok_or(StatusCode::NOT_FOUND)?;
    Ok(Json(Routed { method: "Verb".to_owned(), name: format!("shelves/{shelf}/books/{book}"), ..request }))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    eprintln!("listening on http://{}", listener.local_addr()?);
    let router = Router::new()
        .route("/v1/items/{id}", get(single))
        .route("/v1/shelves/{shelf}/books/{book}", post(verb));
    // Without its state, axum would build the routes again for each connection.
    axum::serve(
        listener.tap_io(|socket| drop(socket.set_nodelay(true))),
        router.with_state(()).into_make_service(),
    )
    .await
}
