use super::App;
use crate::transport::rest::Rest;

impl App {
    /// REST routes from `google.api.http`.
    pub fn rest(self, _: Rest) -> Self {
        self
    }
}
