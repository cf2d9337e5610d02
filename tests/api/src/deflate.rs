//! Compressing a client's requests with deflate.

use procframe::client::{ChannelBuilder, Compression};

pub fn deflating(builder: ChannelBuilder) -> ChannelBuilder {
    builder.compression(Compression::Deflate)
}
