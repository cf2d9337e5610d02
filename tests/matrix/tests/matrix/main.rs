//! Shapes x transports x endings, as one table.

mod drivers;
mod stage;
mod tonic_testkit;

use drivers::{Cell, Driver, Failure};
use matrix::SECRET;
use matrix::matrix::v1::Script;
use procframe::{Code, Shape};
use stage::Stage;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    Success,
    Coded,
    Unclassified,
    Panic,
    Cancelled,
    /// The transport refuses a response.
    Unsent,
}

/// The words to send, and how the call must end.
const SCRIPTS: [(&[&str], Ending); 9] = [
    (&["a", "b", "c"], Ending::Success),
    (&["!coded"], Ending::Coded),
    (&["!plain"], Ending::Unclassified),
    (&["!panic"], Ending::Panic),
    (&["a", "!hang"], Ending::Cancelled),
    // In mid-stream.
    (&["a", "b", "!coded", "c"], Ending::Coded),
    (&["a", "!plain"], Ending::Unclassified),
    (&["a", "!panic"], Ending::Panic),
    (&["a", "!huge"], Ending::Unsent),
];

const SHAPES: [Shape; 4] = [Shape::Unary, Shape::ClientStream, Shape::ServerStream, Shape::Bidi];

#[tokio::test(flavor = "multi_thread")]
async fn every_shape_ends_in_every_way_on_every_transport() {
    let stage = Stage::start().await;
    let mut cells = 0;
    for &driver in Driver::ALL {
        for shape in SHAPES.into_iter().filter(|&shape| driver.offers(shape)) {
            for (words, ending) in SCRIPTS {
                // In this process nothing is encoded, so there is no size to limit.
                if matches!((driver, ending), (Driver::InProcess, Ending::Unsent)) {
                    continue;
                }
                stage::within(
                    &format!("{driver:?} {shape} {words:?}"),
                    check(&stage, driver, shape, words, ending),
                )
                .await;
                cells += 1;
            }
        }
    }
    assert_eq!(stage.journal().matches(": ended ").count(), cells, "each call ends once");
}

async fn check(stage: &Stage, driver: Driver, shape: Shape, words: &[&str], ending: Ending) {
    let name = format!("{driver:?} {shape} {}", words.join(" "));
    let script = |words: &[&str]| Script {
        cell: name.clone(),
        words: words.iter().map(|word| word.to_string()).collect(),
    };
    let requests = words.chunks(if shape.streams_requests() { 1 } else { words.len() }).map(script).collect();
    let cell = Cell { stage, name: &name, shape, requests };
    let seen = driver.call(&cell).await;

    let plain = words.iter().take_while(|word| !word.starts_with('!')).map(|word| format!("{word}<>"));
    let responses: Vec<Vec<String>> = match (shape.streams_responses(), ending) {
        (true, _) => plain.map(|word| vec![word]).collect(),
        (false, Ending::Success) => vec![plain.collect()],
        (false, _) => Vec::new(),
    };
    if ending == Ending::Cancelled {
        assert!(responses.starts_with(&seen.responses), "{name}: {:?}", seen.responses);
    } else {
        assert_eq!(seen.responses, responses, "{name}: {:?}", seen.failure);
    }

    let code = match ending {
        Ending::Success => None,
        Ending::Coded => Some(Code::Conflict),
        Ending::Unclassified | Ending::Panic => Some(Code::Internal),
        Ending::Unsent => Some(Code::ResourceExhausted),
        Ending::Cancelled => Some(Code::Canceled),
    };
    assert_eq!(seen.failure.as_ref().map(|failure| failure.code), code, "{name}: {:?}", seen.failure);
    match (ending, seen.failure) {
        (Ending::Coded, Some(failure)) => assert_eq!(failure, Failure::of(&matrix::coded()), "{name}"),
        (Ending::Unclassified | Ending::Panic, Some(failure)) if driver.is_local() => {
            assert!(failure.message.contains(SECRET), "{name}: {failure:?}");
        }
        (Ending::Unclassified | Ending::Panic, Some(failure)) => {
            assert_eq!(failure, Failure::of(&procframe::Status::internal("internal error")), "{name}");
        }
        _ => {}
    }

    stage.wait_for(&name, "ended").await;
    let ended = format!("ended {} on {}", code.map_or("ok", Code::as_str), driver.transport());
    let before: &[&str] = if ending == Ending::Cancelled { &["hanging", "dropped"] } else { &[] };
    assert_eq!(stage.events(&name), [before, &[ended.as_str()]].concat(), "{name}");
}
