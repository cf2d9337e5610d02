//! The limit on decoded size, and the memory budget.

use procframe::Limits;
use procframe::server::Server;

pub fn memory(limits: Limits, server: Server) -> (usize, Server) {
    (limits.with_max_decoded_bytes(1_usize).max_decoded_bytes(), server.memory_budget(1_usize))
}
