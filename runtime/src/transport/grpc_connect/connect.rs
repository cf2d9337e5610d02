//! Connect's streams: a call ends with a length-prefixed message of JSON.

use super::prefixed::ProtocolSpec;
use crate::protocol::connect;
use crate::protocol::framing::write_prefixed;
use crate::protocol::headers::for_scripts;

pub(super) static PROTOCOL: ProtocolSpec = ProtocolSpec {
    encoding: &connect::STREAM_ENCODING,
    accept_encoding: &connect::STREAM_ACCEPT_ENCODING,
    timeout: &connect::TIMEOUT,
    parse_timeout: connect::parse_timeout,
    compress_unasked: true,
    end: |failure, metadata, body| {
        // This fails only past 4 GiB, and the caller then sees a stream with no final status.
        let _ = write_prefixed(body, |body| {
            body.extend(connect::write_end(failure, &for_scripts(metadata)).to_string().into_bytes());
            Ok(connect::END_STREAM)
        });
        None
    },
};
