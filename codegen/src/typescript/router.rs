//! The type `AppRouter`. Its names follow the rules of the runtime's tRPC transport.

use std::collections::HashMap;

use heck::ToLowerCamelCase;
use prost_reflect::Kind;
use prost_types::method_options::IdempotencyLevel;

use super::scalar::Form;
use super::types::{self, Side, Types};
use super::{HEADER, doc, key, needed, nothing_exposed, rules};
use crate::Result;
use crate::error::Diagnostics;
use crate::model::{Method, Model};

/// The client is a JavaScript proxy, on which these mean something else.
const RESERVED: [&str; 3] = ["then", "call", "apply"];

const ERROR_SHAPE: &str = "
/** What a failed call carries, unless the server reshapes it. */
export type ErrorShape = TRPCDefaultErrorShape & {
  data: {
    /** procframe's own code, such as `not_found`. */
    status: string;
    retryable: boolean;
    retryAfterMs?: number;
    reason?: string;
    number?: number;
    violations?: { field: string; description: string }[];
    details?: { type: string; value: string }[];
  };
};
";

pub(super) fn generate(model: &Model) -> Result<String> {
    let mut namer = Namer::new(model);
    let mut types = Types::new(model.input);
    let mut routers = String::new();
    for service in &model.services {
        let offered = |method: &&Method| method.connect && !method.descriptor.is_client_streaming();
        let (methods, service) =
            (Vec::from_iter(service.methods.iter().filter(offered)), &service.descriptor);
        if methods.is_empty() {
            continue;
        }
        let short = service.name().strip_suffix("Service").filter(|rest| !rest.is_empty());
        let router =
            namer.name("", service.full_name(), service.full_name(), short.unwrap_or(service.name()));
        routers += &doc(&model.input.comment(service.full_name()), false, "    ");
        routers += &format!("    {}: {{\n", key(&router));
        for method in methods {
            let (procedure, descriptor) = (method.procedure(), &method.descriptor);
            let name =
                namer.name(service.full_name(), &procedure[1..], descriptor.full_name(), descriptor.name());
            routers += &doc(&model.input.comment(descriptor.full_name()), method.deprecated(), "      ");
            routers += &format!("      {}: {};\n", key(&name), procedure_type(method, &mut types));
        }
        routers += "    };\n";
    }
    namer.diagnostics.finish()?;
    if routers.is_empty() {
        return Err(nothing_exposed("typescript", "unary or server-stream method"));
    }

    let kinds = ["TRPCMutationProcedure", "TRPCQueryProcedure", "TRPCSubscriptionProcedure"];
    let kinds = kinds.into_iter().filter(|kind| routers.contains(&format!(": {kind}<")));
    let imports = ["TRPCBuiltRouter", "TRPCDefaultErrorShape", "TRPCErrorShape"].into_iter().chain(kinds);
    let imports = String::from_iter(imports.map(|name| format!("  {name},\n")));
    let code = format!(
        "{}{ERROR_SHAPE}
/** For `createTRPCClient<AppRouter>`. If the server reshapes its errors, give their type as `$Shape`. */
export type AppRouter<$Shape extends TRPCErrorShape = ErrorShape> = TRPCBuiltRouter<
  {{ ctx: object; meta: object; errorShape: $Shape; transformer: false }},
  {{
{routers}  }}
>;
",
        types.declarations()
    );
    Ok(format!(
        "{HEADER}import type {{\n{imports}}} from \"@trpc/server\";\n{}{code}",
        needed(types::LIBRARY, &code)
    ))
}

fn procedure_type(method: &Method, types: &mut Types) -> String {
    let (request, response) = (method.descriptor.input(), method.descriptor.output());
    let may_be_absent = match Form::of(Kind::Message(request.clone())) {
        Form::Message(request) => !request.fields().any(|field| rules::is_required(&field)),
        _ => true,
    };
    let input = types.add(request, Side::Input) + if may_be_absent { " | undefined" } else { "" };
    let mut output = types.add(response.clone(), Side::Output);
    let kind = if method.descriptor.is_server_streaming() {
        if response.get_field_by_name("event_id").is_some_and(|id| id.kind() == Kind::String && !id.is_list())
        {
            output = format!("{{ id: string; data: {output} }}");
        }
        output = format!("AsyncIterable<{output}, void, unknown>");
        "Subscription"
    } else if method.idempotency() == IdempotencyLevel::NoSideEffects {
        "Query"
    } else {
        "Mutation"
    };
    format!("TRPC{kind}Procedure<{{ input: {input}; output: {output}; meta: object }}>")
}

struct Namer<'a> {
    model: &'a Model<'a>,
    renames: HashMap<&'a str, &'a str>,
    /// What has each name, within each service and at the top.
    owners: HashMap<(String, String), String>,
    diagnostics: Diagnostics,
}

impl<'a> Namer<'a> {
    fn new(model: &'a Model) -> Self {
        let (mut renames, mut diagnostics) = (HashMap::new(), Diagnostics::default());
        for (name, to) in &model.settings.trpc_renames {
            let name = name.trim_start_matches('/');
            let known = model.services.iter().any(|service| {
                service.descriptor.full_name() == name
                    || service.methods.iter().any(|method| method.procedure()[1..] == *name)
            });
            let fault = if !known {
                "nothing that is being generated has this name: write pkg.Service or pkg.Service/Method"
            } else if to.is_empty()
                || !to.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
            {
                "for the new name use letters, digits, `_` and `-`"
            } else if renames.insert(name, to.as_str()).is_some() {
                "it is renamed twice: remove one"
            } else {
                continue;
            };
            diagnostics.add(&format!("option trpc_rename={name}={to}"), fault);
        }
        Self { model, renames, owners: HashMap::new(), diagnostics }
    }

    /// `id` is `pkg.Service` or `pkg.Service/Method`, and `element` the same as protobuf writes it.
    fn name(&mut self, scope: &str, id: &str, element: &str, short: &str) -> String {
        let name = self.renames.get(id).map_or_else(|| short.to_lower_camel_case(), |to| (*to).to_owned());
        let input = self.model.input;
        let fault = match self.owners.insert((scope.to_owned(), name.clone()), element.to_owned()) {
            _ if RESERVED.contains(&name.as_str()) => "which tRPC reserves".to_owned(),
            Some(other) => format!("as would {other} ({})", input.place(&other)),
            None => return name,
        };
        self.diagnostics.add(
            &input.place(element),
            format_args!(
                "{element} would be `{name}` in tRPC, {fault}: \
                 add the option `trpc_rename={id}=NAME`, and the same `rename` to the server's `Trpc`"
            ),
        );
        name
    }
}
