//! The compression of one message.

use std::io;

use bytes::Bytes;

use crate::{Limits, Status};

/// A way to compress messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// gzip, which every peer that compresses knows.
    #[cfg(feature = "gzip")]
    Gzip,
    /// Zstandard, which is faster.
    #[cfg(feature = "zstd")]
    Zstd,
    /// The zlib format, which gRPC and HTTP call deflate.
    #[cfg(feature = "gzip")]
    Deflate,
}

/// Shorter messages gain too little from compression to pay for it.
#[cfg(feature = "rest")]
pub(crate) const COMPRESS_FROM: usize = 1024;

/// What this build can read, as the value of an accept-encoding header.
pub(crate) const ACCEPTED: &str = match (cfg!(feature = "gzip"), cfg!(feature = "zstd")) {
    (true, true) => "gzip,zstd,deflate",
    (true, false) => "gzip,deflate",
    (false, true) => "zstd",
    (false, false) => "identity",
};

/// What a response may be compressed with. Peers that list deflate, often first, all read gzip too, and
/// disagree on whether deflate has zlib's header.
const OFFERED: &[Compression] = &[
    #[cfg(feature = "gzip")]
    Compression::Gzip,
    #[cfg(feature = "zstd")]
    Compression::Zstd,
];

const NOT_OFFERED: &[Compression] = &[
    #[cfg(feature = "gzip")]
    Compression::Deflate,
];

impl Compression {
    pub(crate) fn name(self) -> &'static str {
        match self {
            #[cfg(feature = "gzip")]
            Compression::Gzip => "gzip",
            #[cfg(feature = "zstd")]
            Compression::Zstd => "zstd",
            #[cfg(feature = "gzip")]
            Compression::Deflate => "deflate",
        }
    }

    /// Reads the value of an encoding header.
    pub(crate) fn named(name: &str) -> Result<Option<Self>, Status> {
        if name.is_empty() || name.eq_ignore_ascii_case("identity") {
            return Ok(None);
        }
        match OFFERED.iter().chain(NOT_OFFERED).find(|known| name.eq_ignore_ascii_case(known.name())) {
            Some(&known) => Ok(Some(known)),
            None => {
                Err(Status::unimplemented(format!("unknown compression {name:?}: supported are {ACCEPTED}")))
            }
        }
    }

    /// The first that we offer in the value of an accept-encoding header.
    pub(crate) fn first_of(accepted: &str) -> Option<Self> {
        accepted.split(',').find_map(|item| {
            let (name, weight) = item.split_once(';').unwrap_or((item, ""));
            let refused =
                weight.trim().strip_prefix("q=").and_then(|weight| weight.parse().ok()) == Some(0.0);
            let known = OFFERED.iter().find(|known| name.trim().eq_ignore_ascii_case(known.name()));
            known.copied().filter(|_| !refused)
        })
    }

    /// Replaces the bytes of `out` from `start` on with their compressed form.
    #[cfg_attr(not(any(feature = "gzip", feature = "zstd")), allow(unused, clippy::ptr_arg))]
    pub(crate) fn compress(self, out: &mut Vec<u8>, start: usize) -> Result<(), Status> {
        let plain = out.split_off(start);
        let written: io::Result<()> = match self {
            #[cfg(feature = "gzip")]
            Compression::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::fast());
                io::Write::write_all(&mut encoder, &plain).and_then(|()| encoder.try_finish())
            }
            #[cfg(feature = "zstd")]
            Compression::Zstd => zstd::bulk::compress(&plain, 1).map(|packed| out.extend(packed)),
            #[cfg(feature = "gzip")]
            Compression::Deflate => {
                let mut encoder = flate2::write::ZlibEncoder::new(out, flate2::Compression::fast());
                io::Write::write_all(&mut encoder, &plain).and_then(|()| encoder.try_finish())
            }
        };
        written.map_err(|error| Status::internal(format!("{} compression failed: {error}", self.name())))
    }

    /// Stops as soon as the result is past the limit, however large it would become.
    #[cfg_attr(not(any(feature = "gzip", feature = "zstd")), allow(unused))]
    pub(crate) fn decompress(self, packed: &[u8], limits: &Limits) -> Result<Bytes, Status> {
        if packed.is_empty() {
            return Ok(Bytes::new());
        }
        let mut plain = Vec::new();
        let enough = (limits.max_receive_bytes() as u64).saturating_add(1);
        let mut read_from = |decoder: &mut dyn io::Read| {
            io::Read::read_to_end(&mut io::Read::take(decoder, enough), &mut plain)
        };
        let read: io::Result<usize> = match self {
            #[cfg(feature = "gzip")]
            Compression::Gzip => read_from(&mut flate2::bufread::MultiGzDecoder::new(packed)),
            #[cfg(feature = "gzip")]
            Compression::Deflate => read_from(&mut flate2::bufread::ZlibDecoder::new(packed)),
            #[cfg(feature = "zstd")]
            Compression::Zstd => zstd::Decoder::with_buffer(packed).and_then(|mut decoder| {
                // A frame names the memory that it needs. RFC 9659 allows 8 MiB in HTTP.
                decoder.window_log_max(enough.ilog2().clamp(23, 27))?;
                read_from(&mut decoder)
            }),
        };
        read.map_err(|error| {
            Status::invalid_argument(format!("the message is not valid {}: {error}", self.name()))
        })?;
        limits.check_received(plain.len()).map(|()| plain.into())
    }
}
