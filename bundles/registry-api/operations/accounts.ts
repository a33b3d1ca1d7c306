import { LIMITS, type LogInAttempt, type UserChanges } from "bundlehost.store";
import type { Operation } from "../operation.js";
import { PAGING, paged, pageOf } from "../paging.js";
import { about, closed, FLAG, object, ref, TEXT } from "../schemas.js";

const USER = ref("User");
const PASSWORD = { ...TEXT, format: "password", minLength: LIMITS.shortestPassword, maxLength: LIMITS.longestPassword };
const SETTINGS = { fullName: TEXT, email: TEXT, superuser: FLAG, disabled: FLAG, password: PASSWORD };

export const ACCOUNT_OPERATIONS: readonly Operation[] = [
  {
    id: "logIn",
    method: "post",
    path: "/session",
    summary: "Log in, for a session cookie",
    open: true,
    body: closed({ name: TEXT, password: TEXT }),
    response: USER,
    async run({ store, request, address, body, headers }) {
      const { user, cookie } = await store.logIn(request, { ...body<LogInAttempt>(), address });
      headers.set("set-cookie", cookie);
      return user;
    },
  },
  {
    id: "logOut",
    method: "delete",
    path: "/session",
    summary: "Log out",
    open: true,
    run: async ({ store, request, headers }) => headers.set("set-cookie", (await store.logOut(request)).cookie),
  },
  {
    id: "getMe",
    method: "get",
    path: "/me",
    summary: "Get your account",
    response: USER,
    run: ({ view }) => view.user,
  },
  {
    id: "changePassword",
    method: "put",
    path: "/me/password",
    summary: "Change your password, which ends your sessions",
    body: closed({ current: TEXT, password: PASSWORD }),
    run({ view, body }) {
      const { current, password } = body<{ current: string; password: string }>();
      return view.accounts.changePassword(current, password);
    },
  },
  {
    id: "listTokens",
    method: "get",
    path: "/me/tokens",
    summary: "List your API tokens",
    query: PAGING,
    response: paged(ref("Token")),
    run: async (call) => pageOf(call, await call.view.accounts.tokens()),
  },
  {
    id: "createToken",
    method: "post",
    path: "/me/tokens",
    summary: "Create an API token, which has all your rights",
    body: closed({ label: TEXT }),
    response: { allOf: [ref("Token"), object({ secret: about(TEXT, "Given this once.") })] },
    creates: true,
    run: ({ view, body }) => view.accounts.createToken(body<{ label: string }>().label),
  },
  {
    id: "revokeToken",
    method: "delete",
    path: "/me/tokens/{id}",
    summary: "Revoke one of your API tokens",
    run: ({ view, param }) => view.accounts.revokeToken(param("id")),
  },
  {
    id: "listUsers",
    method: "get",
    path: "/users",
    summary: "List the users",
    query: PAGING,
    response: paged(USER),
    run: async (call) => pageOf(call, await call.view.accounts.list()),
  },
  {
    id: "createUser",
    method: "post",
    path: "/users",
    summary: "Create a user",
    body: closed({ name: TEXT }, SETTINGS),
    response: USER,
    creates: true,
    run({ view, body }) {
      const { name, ...values } = body<UserChanges & { name: string }>();
      return view.accounts.create(name, values);
    },
  },
  {
    id: "updateUser",
    method: "patch",
    path: "/users/{name}",
    summary: "Change a user; anyone may change their own full name and email address",
    body: closed({}, SETTINGS),
    response: USER,
    run: ({ view, param, body }) => view.accounts.update(param("name"), body()),
  },
];
