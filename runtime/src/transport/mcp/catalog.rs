//! Which methods are tools, and under which names.

use std::collections::HashMap;

use super::settings::Mcp;
use super::tool::Tool;
use crate::{ServiceSpec, SetupError, Spec};

/// What every model provider accepts.
const MAX_NAME: usize = 64;

pub(super) struct Catalog {
    /// In the order of the services and of their declarations.
    pub tools: Vec<Tool>,
    by_name: HashMap<String, usize>,
}

/// The tools of the methods that a transport `offers`, as the application picks and changes them.
pub(crate) fn choose(
    settings: &Mcp,
    services: &[&'static ServiceSpec],
    offers: impl Fn(&ServiceSpec, &Spec) -> bool,
) -> Result<Vec<Tool>, SetupError> {
    let all =
        || services.iter().flat_map(|&service| service.procedures().iter().map(move |it| (service, it)));
    let new_names: HashMap<_, _> = settings.renamed.iter().map(|(from, to)| (from.as_str(), to)).collect();
    let offered = all().filter(|(service, spec)| offers(service, spec)).map(|(service, spec)| {
        new_names.get(spec.name()).into_iter().copied().fold(Tool::new(service, spec), Tool::with_name)
    });
    let chosen = offered
        .filter(|tool| !settings.read_only || tool.is_read_only())
        .filter_map(|tool| settings.choosers.iter().try_fold(tool, |tool, choose| choose(tool)));
    match settings.renamed.iter().find(|(procedure, _)| all().all(|(_, spec)| spec.name() != procedure)) {
        Some((procedure, _)) => Err(SetupError::new(format!(
            "`Mcp::rename` names {procedure:?}, which is not a procedure of this program: write it as \
             /package.Service/Method"
        ))),
        None => Ok(chosen.collect()),
    }
}

impl Catalog {
    /// Fails if a name is unusable or repeated.
    pub fn new(tools: Vec<Tool>) -> Result<Self, SetupError> {
        let (mut by_name, mut faults) = (HashMap::new(), Vec::new());
        for (index, tool) in tools.iter().enumerate() {
            let name = tool.name();
            let allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
            let fault = if let Some(other) = by_name.insert(name.to_owned(), index) {
                format!("is also that of {}", tools[other].spec().name())
            } else if name.is_empty() || !name.chars().all(allowed) {
                "must consist of ASCII letters, digits, `_` and `-`".to_owned()
            } else if name.len() > MAX_NAME {
                format!("has {} characters, and the limit is {MAX_NAME}", name.len())
            } else {
                continue;
            };
            faults.push((tool, fault));
        }
        let Some((tool, fault)) = faults.first() else { return Ok(Self { tools, by_name }) };
        let others = match faults.len() {
            1 => String::new(),
            all => format!(". {all} tools need another name, and `Mcp::tools` can rename them by a rule"),
        };
        let (name, procedure) = (tool.name(), tool.spec().name());
        Err(SetupError::new(format!(
            "the MCP tool name {name:?} of {procedure} {fault}: rename it with \
             `Mcp::rename({procedure:?}, \"new_name\")`{others}"
        )))
    }

    /// The tool's place in `tools`.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }
}
