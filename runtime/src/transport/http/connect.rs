//! Connect's streams: a call ends with an envelope of JSON.

use super::enveloped::Dialect;
use crate::wire::connect;
use crate::wire::framing::envelope;
use crate::wire::headers::for_scripts;

pub(super) static DIALECT: Dialect = Dialect {
    encoding: &connect::STREAM_ENCODING,
    accept_encoding: &connect::STREAM_ACCEPT_ENCODING,
    timeout: &connect::TIMEOUT,
    parse_timeout: connect::parse_timeout,
    compress_unasked: true,
    end: |failure, metadata, body| {
        // This fails only past 4 GiB, and the caller then sees a stream with no ending.
        let _ = envelope(body, |body| {
            body.extend(connect::write_end(failure, &for_scripts(metadata)).to_string().into_bytes());
            Ok(connect::END_STREAM)
        });
        None
    },
};
