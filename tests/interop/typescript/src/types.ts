// Compiled and never run. tsc fails if a line after @ts-expect-error has no error.
import { QueryClient, useMutation, useQuery } from "@tanstack/react-query";
import { createTRPCClient, type TRPCClientError } from "@trpc/client";
import { createTRPCOptionsProxy, useSubscription } from "@trpc/tanstack-react-query";

import type { AppRouter as Cells, Cell } from "../gen/cell/router.js";
import type { AppRouter as PubSub } from "../gen/pubsub/router.js";
import { PublishRequestSchema } from "../gen/pubsub/zod.js";
import type { AppRouter as Table } from "../gen/table/router.js";
import type { AppRouter, Color } from "../gen/testkit/router.js";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void };

const client = createTRPCClient<AppRouter>({ links: [] });

export async function accepted(error: TRPCClientError<AppRouter>) {
  const all = await client.probe.echo.query({ big: 1, color: "COLOR_RED", owner: { manager: { name: "m" } }, byId: 1 });
  typeOf(all.big).is<string>(true);
  typeOf(all.small).is<number>(true);
  typeOf(all.maybe).is<number | undefined>(true);
  typeOf(all.color).is<Color | number>(true);
  typeOf(all.tags).is<string[]>(true);
  typeOf(all.labels["k"]).is<string | undefined>(true);
  typeOf(all.at).is<string | undefined>(true);
  typeOf(all.toggle).is<boolean | undefined>(true);
  typeOf(all.otherName).is<string>(true);
  typeOf(all.owner?.manager?.manager?.name).is<string | undefined>(true);
  typeOf(all.byName?.length).is<number | undefined>(true);
  await client.probe.echo.query(all);
  await client.probe.inspect.mutate();
  client.probe.count.subscribe({ count: 3 }, { onData: (tick) => typeOf(tick.n).is<string>(true) });
  typeOf(error.data?.retryable).is<boolean | undefined>(true);
  typeOf(error.data?.violations?.[0]?.field).is<string | undefined>(true);

  const pubsub = createTRPCClient<PubSub>({ links: [] });
  const request = PublishRequestSchema.parse({ topic: "t", messages: [{ data: "aGk=" }] });
  typeOf((await pubsub.publisher.publish.mutate(request)).messageIds).is<string[]>(true);
}

export async function withNullInAOneof() {
  const cells = createTRPCClient<Cells>({ links: [] });
  const cell: Cell = await cells.cell.echo.mutate({ nothing: null });
  await cells.cell.echo.mutate(cell);
  // @ts-expect-error: two members of a oneof
  await cells.cell.echo.mutate({ nothing: null, text: "a" });
}

export async function rejected() {
  // @ts-expect-error: a wrong field
  await client.probe.echo.query({ text: "a", txet: "b" });
  // @ts-expect-error: a wrong field of a result
  void (await client.probe.echo.query()).txet;
  // @ts-expect-error: a wrong type
  await client.probe.echo.query({ text: 1 });
  // @ts-expect-error: no such value of the enum
  await client.probe.echo.query({ color: "COLOR_BLEU" });
  // @ts-expect-error: two members of a oneof
  await client.probe.echo.query({ byName: "a", byId: 1 });
  // @ts-expect-error: a field of an empty message
  await client.probe.inspect.mutate({ text: "a" });
  // @ts-expect-error: an unknown procedure
  await client.probe.nope.query();
  // @ts-expect-error: not on the network
  await client.probe.localOnly.mutate();
  // @ts-expect-error: a stream of requests is not offered
  await client.probe.sum.mutate();
  // @ts-expect-error: a mutation is no query
  await client.probe.sleep.query();
  // @ts-expect-error: a required field is missing
  await createTRPCClient<Table>({ links: [] }).table.check.mutate({ required: {} });
}

export function useAll() {
  const trpc = createTRPCOptionsProxy<AppRouter>({ client, queryClient: new QueryClient() });
  const query = useQuery(trpc.probe.echo.queryOptions({ text: "a" }));
  typeOf(query.data?.unsigned).is<string | undefined>(true);
  typeOf(query.error?.data?.status).is<string | undefined>(true);
  const mutation = useMutation(trpc.probe.sleep.mutationOptions());
  mutation.mutate({ pauseMs: 1 });
  typeOf(useSubscription(trpc.probe.count.subscriptionOptions({ count: "2" })).data?.n).is<string | undefined>(true);

  // @ts-expect-error: a wrong field
  trpc.probe.echo.queryOptions({ txet: "a" });
  // @ts-expect-error: a wrong type
  mutation.mutate({ pauseMs: "1" });
  // @ts-expect-error: an unknown procedure
  trpc.probe.nope.queryOptions();
}

export function tracked() {
  createTRPCClient<Table>({ links: [] }).table.follow.subscribe(undefined, {
    onData: (event) => typeOf(event.id + event.data.eventId).is<string>(true),
  });
}
