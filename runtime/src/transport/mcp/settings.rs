use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::resource::ProtectedResource;
use super::tool::Tool;

type Choose = dyn Fn(Tool) -> Option<Tool> + Send + Sync;

/// The settings of the MCP transport.
///
/// Mounted on a server, it offers the procedures with `connect.enabled`. `App::mcp` mounts it, and also adds
/// the command `mcp`, which offers the app's commands on stdio.
///
/// ```
/// use procframe::transport::mcp::Mcp;
///
/// let mcp = Mcp::default()
///     .instructions("Look an issue up before you change it.")
///     .tools(|tool| (tool.spec().method() != "DeleteIssue").then_some(tool));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Mcp {
    pub(super) path: String,
    pub(crate) name: Option<String>,
    pub(crate) version: Option<String>,
    pub(crate) instructions: Option<String>,
    pub(super) read_only: bool,
    pub(super) renamed: Vec<(String, String)>,
    pub(super) choosers: Vec<Arc<Choose>>,
    /// The default depends on the transport.
    pub(super) max_calls: Option<usize>,
    pub(super) stream: StreamLimits,
    pub(super) resource: Option<ProtectedResource>,
}

/// Where a stream of responses is cut.
#[derive(Clone, Copy, Debug)]
pub(super) struct StreamLimits {
    pub count: usize,
    pub bytes: usize,
    pub time: Duration,
}

impl Default for Mcp {
    fn default() -> Self {
        Self {
            path: "/mcp".to_owned(),
            name: None,
            version: None,
            instructions: None,
            read_only: false,
            renamed: Vec::new(),
            choosers: Vec::new(),
            max_calls: None,
            // The TypeScript SDKs give up on a call after a minute.
            stream: StreamLimits { count: 1000, bytes: 1 << 20, time: Duration::from_secs(30) },
            resource: None,
        }
    }
}

impl Mcp {
    /// The path to answer at. `/mcp` by default.
    pub fn at(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }

    /// The name and the version that clients show. In an app they are the app's by default.
    pub fn server_info(mut self, name: impl Into<String>, version: impl Into<String>) -> Self {
        (self.name, self.version) = (Some(name.into()), Some(version.into()));
        self
    }

    /// Tells a model how to use the tools together. In an app it is the `about` text by default.
    pub fn instructions(mut self, instructions: impl Into<String>) -> Self {
        self.instructions = Some(instructions.into());
        self
    }

    /// Offers only the [read-only](Tool::is_read_only) tools.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.read_only = read_only;
        self
    }

    /// Names the tool of the procedure `/pkg.Service/Method`.
    pub fn rename(mut self, procedure: impl Into<String>, name: impl Into<String>) -> Self {
        self.renamed.push((procedure.into(), name.into()));
        self
    }

    /// Picks, renames and describes tools. At start-up, `choose` gets each tool that would be offered, and
    /// returns it, changed or not, or `None` to leave it out. Several such functions run in order.
    ///
    /// ```
    /// use procframe::transport::mcp::Mcp;
    ///
    /// let mcp = Mcp::default().tools(|tool| {
    ///     let name = tool.name().replace("database_admin_", "db_");
    ///     Some(tool.with_name(name))
    /// });
    /// ```
    pub fn tools(mut self, choose: impl Fn(Tool) -> Option<Tool> + Send + Sync + 'static) -> Self {
        self.choosers.push(Arc::new(choose));
        self
    }

    /// The most tool calls that run at once. On stdio the default is 64, and further calls wait. Over HTTP
    /// it is 1,024 for the whole server, and further calls fail with a retryable `unavailable`.
    pub fn max_calls(mut self, calls: usize) -> Self {
        self.max_calls = Some(calls);
        self
    }

    /// Cuts a stream of responses after this many. 1,000 by default.
    pub fn max_stream_responses(mut self, responses: usize) -> Self {
        self.stream.count = responses;
        self
    }

    /// Cuts a stream of responses before their JSON exceeds this size, though never before the first one.
    /// 1 MiB by default.
    pub fn max_stream_bytes(mut self, bytes: usize) -> Self {
        self.stream.bytes = bytes;
        self
    }

    /// Cuts a stream of responses after this long. 30 seconds by default.
    pub fn max_stream_time(mut self, time: Duration) -> Self {
        self.stream.time = time;
        self
    }

    /// Publishes where a client can get a token for this server.
    pub fn protected_resource(mut self, resource: ProtectedResource) -> Self {
        self.resource = Some(resource);
        self
    }
}

impl fmt::Debug for Mcp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut settings = f.debug_struct("Mcp");
        settings.field("path", &self.path).field("read_only", &self.read_only).finish_non_exhaustive()
    }
}
