const SETTINGS = {
  // A server's own defaults must not change how times are written, or what a transaction sees.
  timezone: 'UTC',
  datestyle: 'ISO,MDY',
  default_transaction_isolation: 'read\\ committed',
  // The access rule's many subqueries inflate a plan's cost, which could have a quick query compiled.
  jit: 'off',
  // A writer holds its object's transaction for as long as it copies.
  statement_timeout: 0,
  idle_in_transaction_session_timeout: 0,
  // The locks of a machine that has vanished end in a minute, and not in two hours.
  tcp_keepalives_idle: 30,
  tcp_keepalives_interval: 10,
  tcp_keepalives_count: 3,
};

/** What each connection to the catalog starts with. */
export const SESSION_OPTIONS = Object.entries(SETTINGS)
  .map(([name, value]) => `-c ${name}=${value}`)
  .join(' ');
