//! A command's stdin: the values do not depend on how the bytes arrive, and a run of JSON objects is cut
//! where serde_json cuts it.
#![no_main]

#[path = "../../runtime/src/transport/cli/documents.rs"]
#[allow(dead_code)]
mod documents;
#[path = "../../runtime/src/text/encoding.rs"]
#[allow(dead_code)]
mod encoding;
mod text {
    pub(crate) use crate::encoding;
}

use serde_json::value::RawValue;

fn split(input: &[u8], step: usize) -> Vec<(usize, Vec<u8>)> {
    let (mut decoder, mut splitter) = (encoding::Decoder::default(), documents::Splitter::default());
    let mut found = Vec::new();
    for piece in input.chunks(step).chain([&[][..]]) {
        let mut text = Vec::new();
        decoder.decode(piece, &mut text);
        splitter.push(&text);
        while let Some(document) = splitter.next(piece.is_empty()) {
            found.push((document.line, document.text.to_vec()));
        }
    }
    found
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&step, input)) = input.split_first() else { return };
    let found = split(input, usize::MAX);
    assert_eq!(found, split(input, usize::from(step) + 1));

    let values: Result<Vec<&RawValue>, _> = serde_json::Deserializer::from_slice(input).into_iter().collect();
    if let Some(objects) =
        values.ok().filter(|values| values.iter().all(|value| value.get().starts_with('{')))
    {
        assert!(found.iter().map(|(_, text)| text).eq(objects.iter().map(|object| object.get().as_bytes())));
    }
});
