/// What the cases' `extern_path` options name. Its fields could be `Copy`, `Eq` and `Hash`, but it is not.
#[derive(Clone, PartialEq, ::procframe::prost::Message)]
#[prost(prost_path = "::procframe::prost")]
pub struct Id {
    /// The number.
    #[prost(uint64, tag = "1")]
    pub v: u64,
}
